package whofs.mount;

import java.time.Duration;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import whofs.error.UserError;
import whofs.event.Escapes;
import whofs.event.Names;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Io;
import whofs.linux.Posix;
import whofs.linux.UnixSockets;
import whofs.process.Cover;

/** A server, as other commands reach it. Anyone can open such a socket, so its words are data. */
public record RunningServer(String socket, long uid, ServerStatus status) {
  private static final Duration STATUS_TIMEOUT = Duration.ofMillis(700);
  private static final Duration UNMOUNT_TIMEOUT = Duration.ofSeconds(5);
  private static final int MAX_REPLY = 1 << 20;

  /** This user's servers that answer; for root, everyone's. */
  public static List<RunningServer> all() {
    String prefix = ControlServer.NAME_PREFIX + (Posix.isRoot() ? "" : Posix.uid() + "/");
    Set<String> sockets = new LinkedHashSet<>();
    for (UnixSockets.Named socket : UnixSockets.named()) {
      if (socket.name().startsWith(prefix)) {
        sockets.add(socket.name());
      }
    }
    List<RunningServer> servers = new ArrayList<>();
    for (String socket : sockets) {
      RunningServer server = at(socket);
      if (server != null) {
        servers.add(server);
      }
    }
    servers.sort(Comparator.comparing(server -> server.status().cover().path()));
    return servers;
  }

  public static List<Cover> covers(List<RunningServer> servers) {
    return servers.stream().map(server -> server.status().cover()).toList();
  }

  private static @Nullable RunningServer at(String socket) {
    try (Fd connection = UnixSockets.connect(socket, UnixSockets.SOCK_STREAM, STATUS_TIMEOUT)) {
      UnixSockets.Peer peer = UnixSockets.peer(connection);
      if (!socket.startsWith(ControlServer.NAME_PREFIX + peer.uid() + "/")) {
        return null;
      }
      return new RunningServer(
          socket,
          peer.uid(),
          ServerStatus.decode(ask(connection, ControlServer.STATUS), peer.pid()));
    } catch (ErrnoException | IllegalArgumentException e) {
      return null;
    }
  }

  /** Returns the server's closing lines once its last event is written, or null if it is silent. */
  public @Nullable String unmount() {
    String reply;
    try (Fd connection = UnixSockets.connect(socket, UnixSockets.SOCK_STREAM, UNMOUNT_TIMEOUT)) {
      reply = ask(connection, ControlServer.UNMOUNT);
    } catch (ErrnoException e) {
      return null;
    }
    if (reply.startsWith(ControlServer.FAILED)) {
      throw UserError.failed(Escapes.harmless(reply.substring(1)));
    }
    return reply.isEmpty() ? null : reply.substring(1);
  }

  private static String ask(Fd connection, String request) throws ErrnoException {
    Io.writeText(connection, request);
    return Names.decode(Io.readAll(connection, MAX_REPLY));
  }
}
