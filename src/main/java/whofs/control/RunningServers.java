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

/** How other commands reach servers. Anyone can open such a socket, so its words are only data. */
public final class RunningServers {
  /** With Java's start and the search for holders, it stays within the promised second. */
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

  /** For a search of holders, which should rather miss a slow server than wait for it. */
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

  /** Leaves out those whose device number has gone to another filesystem. */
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

  /** Returns the server's answer once its last event is written, or null if it is silent. */
  public static @Nullable UnmountReply unmount(Mount mount) throws ErrnoException {
    List<ControlSocket> sockets = socketsFor(mount);
    for (ControlSocket socket : sockets) {
      UnmountReply reply = UnmountReply.request(List.of(socket), UNMOUNT_TIMEOUT).get(0);
      // A server that had this device number before may still be there, and answer too.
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

  /** A new mount of the same directory can have the same entry in the table. */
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
      // It has just ended, or is not a server at all.
      return null;
    }
  }

  /**
   * Another user's word is taken only for a process that has FUSE open, and a device that is not
   * known to be something else.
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

  /** Peer credentials would not do here: a stuck server's backlog fills, and then none connects. */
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

  /** A watch gets one for each of its paths. */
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

  /** One for each path of this user's watches; for root, of everyone's. */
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

  /** Returns its closing lines. With {@code force}, one that does not answer is killed. */
  public static List<String> stopWatch(FoundServer watch, boolean force) throws ErrnoException {
    String name = "the watch with pid " + watch.pid();
    try (ProcessFd process = new ProcessFd(watch.pid())) {
      // Another user's may only claim to be a watch, and must not hold the command up for long.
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
