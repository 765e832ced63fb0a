package whofs.control;

import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import whofs.control.ControlSocket.DeviceNumbers;
import whofs.control.ControlSocket.Exchange;
import whofs.error.UserError;
import whofs.holders.Dependant;
import whofs.holders.Dependants;
import whofs.holders.Holder;
import whofs.holders.Holders;
import whofs.holders.MountWatchers;
import whofs.holders.ServedMount;
import whofs.linux.ErrnoException;
import whofs.linux.MountTable;
import whofs.linux.MountTable.Mount;
import whofs.linux.Posix;
import whofs.linux.ProcessFd;
import whofs.linux.Stat;
import whofs.process.Proc;

/**
 * Finds the running mounts and background watches, and sends them requests. Anyone can bind a
 * control socket, so no reply is trusted.
 */
public final class RunningServers {
  /**
   * Short enough that {@code status} finishes within the promised second, including the JVM's start
   * and the search for holders.
   */
  private static final Duration STATUS_TIMEOUT = Duration.ofMillis(300);

  private static final Duration SERVED_MOUNTS_TIMEOUT = Duration.ofMillis(500);
  private static final Duration UNMOUNT_TIMEOUT = Duration.ofSeconds(15);

  private static final Duration STOP_TIMEOUT = Duration.ofMinutes(2);
  private static final Duration EXIT_TIMEOUT = Duration.ofSeconds(5);

  private RunningServers() {}

  /** This user's servers, by path; for root, everyone's. */
  public static List<FoundServer> find() throws ErrnoException {
    return among(ControlSocket.all());
  }

  private static List<FoundServer> among(List<ControlSocket> sockets) throws ErrnoException {
    List<FoundServer> found = new ArrayList<>();
    List<ControlSocket> silent = new ArrayList<>();
    for (Exchange.Outcome exchange : requestStatus(sockets, STATUS_TIMEOUT)) {
      ServerStatus status = statusFrom(exchange);
      if (status != null) {
        String path = status.served().path();
        found.add(new FoundServer(exchange.socket(), exchange.pid(), path, status.log(), status));
      } else if (exchange.isSilent()) {
        silent.add(exchange.socket());
      }
    }
    if (!silent.isEmpty()) {
      found.addAll(stuckBehind(silent));
    }
    found.sort(Comparator.comparing(server -> server.served().path()));
    return found;
  }

  /**
   * The mounts of the servers that reply promptly. This is for a search of holders, which should
   * rather miss a slow server than wait for it.
   */
  public static List<ServedMount> servedMounts() {
    List<ServedMount> served = new ArrayList<>();
    for (Exchange.Outcome exchange : requestStatus(ControlSocket.all(), SERVED_MOUNTS_TIMEOUT)) {
      ServerStatus status = statusFrom(exchange);
      if (status != null
          && !(status.draining() && new DeviceNumbers().isReused(exchange.socket()))) {
        served.add(status.served());
      }
    }
    served.sort(Comparator.comparing(ServedMount::path));
    return served;
  }

  /**
   * Whether a process of root's or of this user has /dev/fuse open. It asks the process nothing, so
   * a source may call it between two events.
   */
  public static boolean servesMount(int pid) {
    ServerProcess process = ServedMount.isTrusted(pid) ? ServerProcess.of(pid) : null;
    return process != null && process.hasFuseOpen();
  }

  /** Who holds something through each server's mount, in the servers' order. */
  public static List<List<Holder>> holdersOf(List<FoundServer> servers) throws ErrnoException {
    Map<ServedMount, List<Holder>> holders =
        Holders.throughEach(mountsOf(servers), servers.stream().noneMatch(FoundServer::isStuck));
    return servers.stream().map(each -> holders.getOrDefault(each.served(), List.of())).toList();
  }

  /** Who watches each server's mount with inotify, in the servers' order. */
  static List<List<Holder>> watchersOf(List<FoundServer> servers) {
    Map<ServedMount, List<Holder>> watchers = MountWatchers.ofEach(mountsOf(servers));
    return servers.stream().map(each -> watchers.getOrDefault(each.served(), List.of())).toList();
  }

  /** What depends on each server that is draining or stuck, given {@link #holdersOf} them all. */
  public static List<List<Dependant>> dependantsOf(
      List<FoundServer> servers, List<List<Holder>> holders) {
    List<ServedMount> served =
        mountsOf(servers.stream().filter(FoundServer::isLeftBehind).toList());
    List<List<Dependant>> found = new ArrayList<>(Collections.nCopies(servers.size(), List.of()));
    if (!served.isEmpty()) {
      Dependants search = new Dependants(served);
      for (int i = 0; i < servers.size(); i++) {
        if (served.contains(servers.get(i).served())) {
          found.set(i, search.of(servers.get(i).served(), holders.get(i)));
        }
      }
    }
    return found;
  }

  /**
   * The servers' mounts, without those whose device number has been reused by another filesystem.
   */
  private static List<ServedMount> mountsOf(List<FoundServer> servers) {
    if (servers.isEmpty()) {
      return List.of();
    }
    DeviceNumbers devices = new DeviceNumbers();
    return servers.stream()
        .filter(server -> !devices.isReused(server.socket()))
        .map(FoundServer::served)
        .toList();
  }

  /**
   * Asks a mount's server to unmount. Returns its reply, which comes once its last event is
   * written, or null if it does not reply.
   */
  public static @Nullable UnmountReply unmount(Mount mount) throws ErrnoException {
    List<ControlSocket> sockets = socketsFor(mount);
    for (ControlSocket socket : sockets) {
      UnmountReply reply = UnmountReply.request(List.of(socket), UNMOUNT_TIMEOUT).get(0);
      // Accept the reply only if the mount has gone. An earlier server with the same device number
      // may still be running, and reply too.
      if (reply != null && (!MountTable.own().hasInPlace(mount) || hasSuccessor(mount, sockets))) {
        return reply;
      }
    }
    return null;
  }

  private static List<ControlSocket> socketsFor(Mount mount) {
    return ControlSocket.all().stream()
        .filter(socket -> socket.uid() == mount.fuseOwner() && socket.device() == mount.device())
        .toList();
  }

  /**
   * Whether a new server has appeared for this device number. A new mount of the same directory can
   * have an identical entry in mountinfo, so the mount table cannot show this.
   */
  private static boolean hasSuccessor(Mount mount, List<ControlSocket> earlier) {
    return socketsFor(mount).stream()
        .anyMatch(socket -> earlier.stream().noneMatch(each -> each.name().equals(socket.name())));
  }

  /** Asks this user's servers for their status; root asks every user's. */
  private static List<Exchange.Outcome> requestStatus(List<ControlSocket> all, Duration timeout) {
    long uid = Posix.uid();
    List<ControlSocket> mine = all.stream().filter(each -> uid == 0 || each.uid() == uid).toList();
    return Exchange.withAll(mine, ControlServer.STATUS, timeout);
  }

  private static @Nullable ServerStatus statusFrom(Exchange.Outcome exchange) {
    String reply = exchange.reply();
    try {
      ServerStatus status = reply == null ? null : ServerStatus.decode(reply, exchange.pid());
      return status != null && isPlausible(status, exchange.socket()) ? status : null;
    } catch (IllegalArgumentException e) {
      // The peer has just exited, or is not a server at all.
      return null;
    }
  }

  /**
   * Checks a status from another user's socket. A mount's status is believed only if the process
   * has /dev/fuse open and the device is not known to belong to another filesystem.
   */
  private static boolean isPlausible(ServerStatus status, ControlSocket socket) {
    if (socket.uid() == 0
        || socket.uid() == Posix.uid()
        || (socket.device() == 0 && !status.watched().isEmpty())) {
      return true;
    }
    ServerProcess process = ServerProcess.of(status.served().pid());
    return status.served().device() == socket.device()
        && Stat.major(socket.device()) == 0
        && process != null
        && process.hasFuseOpen()
        && !new DeviceNumbers().isOtherFilesystem(socket);
  }

  /**
   * Finds the processes behind silent sockets by searching /proc/PID/fd. SO_PEERCRED would not do:
   * a stuck server's listen backlog fills up, and connect then fails.
   */
  private static List<FoundServer> stuckBehind(List<ControlSocket> sockets) throws ErrnoException {
    MountTable table = MountTable.own();
    List<FoundServer> stuck = new ArrayList<>();
    for (int pid : Proc.pids()) {
      ServerProcess process = "whofs".equals(Proc.comm(pid)) ? ServerProcess.of(pid) : null;
      for (ControlSocket socket : sockets) {
        if (process != null && process.listensOn(socket)) {
          stuck.addAll(describe(socket, process, table));
        }
      }
    }
    return stuck;
  }

  /**
   * Describes a stuck server from what /proc shows. A watch gets one entry for each of its paths.
   */
  private static List<FoundServer> describe(
      ControlSocket socket, ServerProcess process, MountTable table) {
    ServerStatus first = process.firstStatus();
    if (first != null) {
      List<String> paths =
          first.watched().isEmpty() ? List.of(first.served().path()) : first.watched();
      return paths.stream()
          .map(path -> new FoundServer(socket, process.pid(), path, first.log(), null))
          .toList();
    }
    String path =
        table.mounts().stream()
            .filter(mount -> mount.device() == socket.device() && mount.root().equals("/"))
            .filter(mount -> !new DeviceNumbers().isReused(socket))
            .map(Mount::point)
            .findFirst()
            .orElseGet(process::inferPath);
    return List.of(new FoundServer(socket, process.pid(), path, null, null));
  }

  /**
   * Lists this user's background watches, with one entry for each watched path. For root, lists
   * everyone's.
   */
  public static List<FoundServer> findWatches() throws ErrnoException {
    List<FoundServer> found = new ArrayList<>();
    for (FoundServer watch : RunningServers.among(ControlSocket.ofWatches())) {
      ServerStatus status = watch.status();
      if (status == null) {
        found.add(watch);
      } else {
        for (String path : status.watched()) {
          found.add(new FoundServer(watch.socket(), watch.pid(), path, watch.log(), status));
        }
      }
    }
    return found;
  }

  /**
   * Stops a background watch and returns its closing lines. With {@code force}, kills a watch that
   * does not reply.
   */
  public static List<String> stopWatch(FoundServer watch, boolean force) throws ErrnoException {
    String name = "the watch with pid " + watch.pid();
    try (ProcessFd process = new ProcessFd(watch.pid())) {
      // Another user's process may only be posing as a watch, so it gets the short timeout.
      Duration timeout =
          watch.socket().uid() == Posix.uid() && !force ? STOP_TIMEOUT : EXIT_TIMEOUT;
      UnmountReply reply =
          watch.isStuck() ? null : UnmountReply.request(List.of(watch.socket()), timeout).get(0);
      if (reply == null) {
        ServerProcess holder = ServerProcess.of(watch.pid());
        if (!force) {
          throw UserError.failed(name + " does not answer; 'whofs stop --force' kills it");
        }
        if (holder != null && holder.listensOn(watch.socket())) {
          process.kill();
        } else if (!process.awaitExit(EXIT_TIMEOUT)) {
          throw UserError.failed(
              "cannot confirm that pid " + watch.pid() + " is still the watch's own; try sudo");
        }
      }
      process.awaitExit(EXIT_TIMEOUT);
      return reply != null
          ? reply.texts()
          : List.of("whofs: killed " + name + "; its log may lack its last events");
    }
  }
}
