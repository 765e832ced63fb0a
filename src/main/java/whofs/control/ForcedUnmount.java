package whofs.control;

import static whofs.text.Escapes.escape;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import whofs.control.ControlSocket.DeviceNumbers;
import whofs.error.UserError;
import whofs.holders.Holder;
import whofs.holders.Holders;
import whofs.holders.ServedMount;
import whofs.linux.ErrnoException;
import whofs.linux.FuseConnections;
import whofs.linux.MountTable.Mount;
import whofs.linux.ProcessFd;
import whofs.mount.Detacher;

/** Ends the servers of one directory, whatever they are doing, and says what that breaks. */
public final class ForcedUnmount {
  /**
   * How long to wait for the reply to an unmount request. A healthy server needs two seconds at
   * most.
   */
  private static final Duration REPLY_TIMEOUT = Duration.ofSeconds(5);

  private static final Duration EXIT_TIMEOUT = Duration.ofSeconds(2);
  private static final Duration KILL_TIMEOUT = Duration.ofMillis(500);

  private final String directory;
  private final Consumer<String> lines;
  private final List<String> failures = new ArrayList<>();

  /** {@code lines} takes what the user is to see, already escaped. */
  public ForcedUnmount(String directory, Consumer<String> lines) {
    this.directory = directory;
    this.lines = lines;
  }

  /** The server behind a mount: the latest of the servers that have had its device number. */
  public static @Nullable FoundServer serverOf(Mount mount, List<FoundServer> servers) {
    DeviceNumbers devices = new DeviceNumbers();
    return servers.stream()
        .filter(server -> server.socket().device() == mount.device())
        .filter(server -> !devices.isReused(server.socket()))
        .findFirst()
        .orElse(null);
  }

  /**
   * The draining or stuck servers of a directory. Servers in other mount namespaces are left out,
   * since the path means something else there.
   */
  public static List<FoundServer> leftBehindAt(String directory, List<FoundServer> servers) {
    return servers.stream()
        .filter(server -> directory.equals(server.path()))
        .filter(FoundServer::isLeftBehind)
        .filter(
            server -> {
              ServerProcess process = ServerProcess.of(server.pid());
              return process != null && process.isInOwnMountNamespace();
            })
        .toList();
  }

  /**
   * Unmounts the directory and ends its servers. {@code mount} is the mount that is still attached
   * there, if any.
   */
  public void run(@Nullable Mount mount, List<FoundServer> running) throws ErrnoException {
    FoundServer live = mount == null ? null : serverOf(mount, running);
    List<FoundServer> servers = new ArrayList<>(leftBehindAt(directory, running));
    if (live != null) {
      servers.remove(live);
      servers.add(0, live);
    }
    List<ControlSocket> sockets = servers.stream().map(FoundServer::socket).toList();
    List<@Nullable UnmountReply> replies = UnmountReply.request(sockets, REPLY_TIMEOUT);
    List<List<Holder>> holders = RunningServers.holdersOf(servers);
    List<List<Holder>> watchers = RunningServers.watchersOf(servers);
    if (mount != null && live == null) {
      ServedMount served = new ServedMount(directory, mount.device(), 0, FoundServer.NO_DESCRIPTOR);
      List<Holder> orphans =
          Holders.throughEach(List.of(served), false).getOrDefault(served, List.of());
      detach(mount, null);
      list(orphans);
    } else if (mount != null) {
      detach(mount, replies.get(0));
    }
    for (int i = 0; i < servers.size(); i++) {
      List<Holder> users = new ArrayList<>(holders.get(i));
      users.addAll(watchers.get(i));
      end(servers.get(i), replies.get(i), users);
    }
    if (!failures.isEmpty()) {
      throw UserError.failed(failures.get(0));
    }
  }

  /**
   * Detaches the mount, unless the server's reply shows that it has done so. This must precede the
   * kill, or the server's crash guard would race to unmount the same path.
   */
  private void detach(Mount mount, @Nullable UnmountReply reply) {
    if (reply == null) {
      Detacher.abortAndDetach(mount);
      say("unmounted " + escape(directory) + "; its server was dead or did not answer");
      return;
    }
    // Leave out the lines that say that the server stays, since it is about to be killed.
    reply.notesOnly().texts().forEach(lines);
  }

  private void end(FoundServer server, @Nullable UnmountReply reply, List<Holder> holders) {
    String name = "server " + server.pid() + " of " + escape(directory);
    try (ProcessFd process = new ProcessFd(server.pid())) {
      if (reply != null && holders.isEmpty() && process.awaitExit(EXIT_TIMEOUT)) {
        return;
      }
      // The pidfd was opened before this check, so a reused pid cannot make the signal hit another
      // process.
      ServerProcess confirmed = ServerProcess.of(server.pid());
      if (confirmed == null || !confirmed.listensOn(server.socket())) {
        if (!process.awaitExit(KILL_TIMEOUT)) {
          failures.add("cannot confirm that the pid of " + name + " is still its own; try sudo");
        }
        return;
      }
      process.kill();
      report(name, reply, holders);
      if (!process.awaitExit(KILL_TIMEOUT)) {
        freeCallers(server, name);
      }
    } catch (ErrnoException e) {
      if (!e.isMissing() || server.pid() == 0) {
        failures.add("cannot end " + name + ": " + e.getMessage() + "; end it as root on its host");
      }
    }
  }

  private void report(String name, @Nullable UnmountReply reply, List<Holder> holders) {
    say("ended the " + (reply == null ? "stuck " : "draining ") + name);
    if (reply == null || reply.has(ClosingLine.Kind.STALLED)) {
      say("warning: its log may lack its last events, with no marker");
    }
    list(holders);
  }

  private void list(List<Holder> holders) {
    if (!holders.isEmpty()) {
      say("these no longer work; have each process reopen its files, or restart it:");
      holders.stream().map(ForcedUnmount::describe).distinct().forEach(lines);
    }
  }

  private static String describe(Holder holder) {
    String use =
        switch (holder.fd()) {
          case "cwd" -> "working directory";
          case "root" -> "root directory";
          case "exe" -> "program";
          case "mmap" -> "mapping";
          case Holder.INOTIFY -> "inotify watch";
          default -> holder.isWriter() ? "open for writing" : "open for reading";
        };
    return "  " + holder.fileAndProcess() + ": " + use;
  }

  /**
   * Aborts the FUSE connection of a killed server that has not exited. A thread in uninterruptible
   * sleep keeps /dev/fuse open, and the mount's callers would wait as long as that thread.
   */
  private void freeCallers(FoundServer server, String name) {
    try {
      if (!new DeviceNumbers().isReused(server.socket())) {
        FuseConnections.abort(server.socket().device(), server.socket().uid());
      }
      say(name + " waits in the kernel, and is listed as stuck until that call returns");
    } catch (ErrnoException e) {
      failures.add(
          "%s waits in the kernel, and its callers cannot be freed: %s; use sudo, or mount fusectl on /sys/fs/fuse/connections, and repeat this"
              .formatted(name, e.getMessage()));
    }
  }

  private void say(String message) {
    lines.accept("whofs: " + message);
  }
}
