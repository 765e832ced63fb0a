package whofs.control;

import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import whofs.linux.MountTable.Mount;
import whofs.process.Proc;

/**
 * Tells whether a server's device number still stands for its mount. A server can outlast its
 * mount, and the kernel gives the number to the very next filesystem.
 */
final class DeviceNumbers {
  private final List<ControlSocket> sockets = ControlSocket.all();
  private final List<Mount> mounts = new ArrayList<>();

  /** Reads the mounts of every namespace that this user can see. */
  DeviceNumbers() {
    Set<String> namespaces = new HashSet<>();
    for (int pid : Proc.pids()) {
      String namespace = Proc.link(pid, "ns/mnt");
      if (namespace != null && namespaces.add(namespace)) {
        mounts.addAll(Proc.mounts(pid).mounts());
      }
    }
  }

  /** Only the same user's later socket counts, as anyone can make one under their own uid. */
  boolean hasPassedOn(ControlSocket server) {
    return sockets.stream()
            .filter(other -> other.device() == server.device() && other.uid() == server.uid())
            .anyMatch(other -> other.started() > server.started())
        || isAnothers(server);
  }

  boolean isAnothers(ControlSocket server) {
    return mounts.stream()
        .filter(mount -> mount.device() == server.device())
        .anyMatch(mount -> !mount.isWhofs() || mount.fuseOwner() != server.uid());
  }
}
