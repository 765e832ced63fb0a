package whofs.holders;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Consumer;
import java.util.function.LongPredicate;
import java.util.stream.Stream;
import whofs.linux.CachedStat;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.Posix;
import whofs.linux.Stat;
import whofs.linux.UnixSocket;
import whofs.linux.UnixSockets;
import whofs.process.Proc;
import whofs.text.PathNames;

/**
 * Finds who has a Unix socket that is bound to a file, or connected to one. Such a descriptor leads
 * to no path in /proc, so the kernel is asked for each network namespace.
 */
final class SocketHolders {
  private final long device;
  private final Consumer<String> warnings;
  private final Map<Long, List<OpenItem>> descriptorsByInode = new HashMap<>();
  private final Map<Long, List<Long>> clientsByInode = new HashMap<>();

  /** The socket behind each item that {@link #boundOn} has made. */
  private final Map<OpenItem, Long> inodesByItem = new HashMap<>();

  SocketHolders(Consumer<String> warnings) throws ErrnoException {
    this.device = UnixSockets.device();
    this.warnings = warnings;
  }

  boolean isDevice(long other) {
    return other == device;
  }

  /** Keeps an item if it is a socket's descriptor, and returns whether it was. */
  boolean take(OpenItem item) {
    boolean isSocket = isDevice(item.stat().device());
    if (isSocket) {
      descriptorsByInode
          .computeIfAbsent(item.stat().inode(), unused -> new ArrayList<>(1))
          .add(item);
    }
    return isSocket;
  }

  /**
   * The descriptors of the sockets that are bound on these devices, as if they were of the files.
   */
  List<OpenItem> boundOn(LongPredicate devices) {
    for (UnixSocket socket : list()) {
      if (socket.fileInode() != 0 && devices.test(socket.fileDevice())) {
        descriptorsOf(socket.inode())
            .forEach(descriptor -> inodesByItem.put(asFile(descriptor, socket), socket.inode()));
      } else if (socket.peer() != 0) {
        clientsByInode
            .computeIfAbsent(socket.peer(), unused -> new ArrayList<>(1))
            .add(socket.inode());
      }
    }
    return List.copyOf(inodesByItem.keySet());
  }

  /** The other ends of the sockets among these holders. */
  List<Holder> connectedTo(List<Holder> holders) {
    Map<Long, Holder> servers = new HashMap<>();
    for (Holder holder : holders) {
      Stream.ofNullable(inodesByItem.get(holder.item()))
          .forEach(inode -> servers.put(inode, holder));
    }
    List<Holder> clients = new ArrayList<>();
    servers.forEach(
        (inode, server) ->
            clientsByInode.getOrDefault(inode, List.of()).stream()
                .flatMap(client -> descriptorsOf(client).stream())
                .forEach(item -> clients.add(Holder.of(item, server.path(), server.deleted()))));
    return clients;
  }

  private List<OpenItem> descriptorsOf(long inode) {
    return descriptorsByInode.getOrDefault(inode, List.of());
  }

  private List<UnixSocket> list() {
    Map<String, Integer> pidsByNamespace = new HashMap<>();
    descriptorsByInode.values().stream()
        .flatMap(List::stream)
        .map(OpenItem::pid)
        .distinct()
        .forEach(
            pid ->
                Stream.ofNullable(Proc.link(pid, "ns/net"))
                    .forEach(name -> pidsByNamespace.putIfAbsent(name, pid)));
    String own = Proc.link(Posix.pid(), "ns/net");
    // A socket that a daemon was handed, as by systemd, stays in the namespace where it was made.
    Stream.ofNullable(own).forEach(name -> pidsByNamespace.put(name, Posix.pid()));
    List<UnixSocket> sockets = new ArrayList<>();
    pidsByNamespace.forEach(
        (namespace, pid) -> {
          try {
            sockets.addAll(UnixSocket.listFor(pid, namespace.equals(own)));
          } catch (ErrnoException e) {
            if (namespace.equals(own)) {
              warnings.accept(
                  "the kernel does not list its Unix sockets ("
                      + e.getMessage()
                      + "), so their users are missing");
            }
          }
        });
    return sockets;
  }

  /** The name that a socket was bound by counts as deleted unless it still leads to the socket. */
  private static OpenItem asFile(OpenItem descriptor, UnixSocket socket) {
    int pid = descriptor.pid();
    String start = socket.name().startsWith("/") ? "root" : "cwd";
    String entry = start + "/" + socket.name();
    try (Fd file = Fd.CWD.open(Proc.path(pid, entry), Flags.O_PATH)) {
      CachedStat found = CachedStat.of(file.procPath());
      if ((int) found.stat().inode() == (int) socket.fileInode()
          && found.stat().type() == Stat.S_IFSOCK) {
        return new OpenItem(
            pid,
            descriptor.role(),
            Fd.CWD.readLink(file.procPath()),
            found.stat(),
            found.mountId(),
            "rw",
            List.of(),
            entry);
      }
    } catch (ErrnoException e) {
      // It has been deleted or moved.
    }
    String name =
        PathNames.resolve(Objects.requireNonNullElse(Proc.link(pid, "cwd"), "/"), socket.name());
    Stat stat = new Stat(socket.fileDevice(), socket.fileInode(), Stat.S_IFSOCK, 1, 0, 0);
    // After a chdir, a relative name says nothing. The tree is then searched for the inode.
    return new OpenItem(
        pid, descriptor.role(), name + " (deleted)", stat, -1, "rw", List.of(), descriptor.entry());
  }
}
