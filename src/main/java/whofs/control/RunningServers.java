package whofs.control;

import java.time.Duration;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import org.jspecify.annotations.Nullable;
import whofs.error.UserError;
import whofs.holders.ServedMount;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Io;
import whofs.linux.MountTable;
import whofs.linux.MountTable.Mount;
import whofs.linux.Posix;
import whofs.linux.UnixSockets;
import whofs.process.ProcessStatus;
import whofs.text.Escapes;
import whofs.text.Names;

/** How other commands reach servers. Anyone can open such a socket, so its words are only data. */
public final class RunningServers {
  private static final Duration STATUS_TIMEOUT = Duration.ofSeconds(5);
  private static final Duration SERVED_MOUNTS_TIMEOUT = Duration.ofMillis(500);
  private static final Duration UNMOUNT_TIMEOUT = Duration.ofSeconds(15);
  private static final int MAX_REPLY = 1 << 20;

  private record Reply(int pid, String text) {}

  private RunningServers() {}

  /** This user's servers that answer; for root, everyone's. */
  public static List<ServerStatus> statuses() {
    return statuses(STATUS_TIMEOUT);
  }

  /** For a search of holders, which should rather miss a slow server than wait for it. */
  public static List<ServedMount> servedMounts() {
    return statuses(SERVED_MOUNTS_TIMEOUT).stream().map(ServerStatus::served).toList();
  }

  private static List<ServerStatus> statuses(Duration timeout) {
    List<ServerStatus> statuses = new ArrayList<>();
    for (String socket :
        sockets(ControlServer.NAME_PREFIX + (Posix.isRoot() ? "" : Posix.uid() + "/"))) {
      try {
        Reply reply = ask(socket, ControlServer.STATUS, timeout);
        statuses.add(ServerStatus.decode(reply.text(), reply.pid()));
      } catch (ErrnoException | IllegalArgumentException e) {
        // It has just ended, or is not a server at all.
      }
    }
    statuses.sort(Comparator.comparing(status -> status.served().path()));
    return statuses;
  }

  /** Returns the server's closing lines once its last event is written, or null if it is silent. */
  public static @Nullable String unmount(Mount mount) {
    for (String socket : sockets(ControlServer.namePrefix(mount.fuseOwner(), mount.device()))) {
      try {
        String text = ask(socket, ControlServer.UNMOUNT, UNMOUNT_TIMEOUT).text();
        if (text.startsWith(ControlServer.FAILED)) {
          throw UserError.failed(Escapes.harmless(text.substring(1)));
        }
        // A server that had this device number before may still be there, and answer too.
        if (text.startsWith(ControlServer.DONE) && !MountTable.own().has(mount)) {
          return text.substring(1);
        }
      } catch (ErrnoException e) {
        // It has just ended, or is stopped.
      }
    }
    return null;
  }

  private static List<String> sockets(String prefix) {
    return UnixSockets.named().stream()
        .map(UnixSockets.Named::name)
        .filter(name -> name.startsWith(prefix))
        .distinct()
        .toList();
  }

  private static Reply ask(String socket, String request, Duration timeout) throws ErrnoException {
    try (Fd connection = UnixSockets.connect(socket, UnixSockets.SOCK_STREAM, timeout)) {
      UnixSockets.Peer peer = UnixSockets.peer(connection);
      ProcessStatus status = ProcessStatus.of(peer.pid());
      if (!socket.startsWith(ControlServer.NAME_PREFIX + peer.uid() + "/")
          || (status != null && status.isStopped())) {
        throw new ErrnoException(Errno.ESRCH);
      }
      Io.writeText(connection, request);
      return new Reply(peer.pid(), Names.decode(Io.readAll(connection, MAX_REPLY)));
    }
  }
}
