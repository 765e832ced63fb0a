package whofs.holders;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import whofs.error.Wording;
import whofs.linux.MountTable;
import whofs.linux.MountTable.Mount;
import whofs.linux.Posix;
import whofs.process.Proc;

/** Finds the bind mounts and the copies in other namespaces that outlive an unmount. */
final class MountCopies {
  private final String ownNamespace = String.valueOf(namespaceOf(Posix.pid()));
  private final Map<String, List<Integer>> pidsByNamespace = new LinkedHashMap<>();
  private final Map<String, MountTable> tables = new HashMap<>();

  /**
   * One such mount.
   *
   * @param pids the processes of its namespace
   * @param endsWithItsProcesses whether that is a sandbox, such as a container's or a service's
   */
  record Copy(String point, List<Integer> pids, boolean isHere, boolean endsWithItsProcesses) {
    String umount() {
      return "umount -l " + (isHere ? "" : "-N " + pids.get(0) + " ") + Wording.shellWord(point);
    }
  }

  MountCopies() {
    for (int pid : Proc.pids()) {
      String namespace = namespaceOf(pid);
      if (namespace != null) {
        pidsByNamespace.computeIfAbsent(namespace, unused -> new ArrayList<>()).add(pid);
      }
    }
  }

  /** None while the mount itself is attached, since most copies will go with it. */
  List<Copy> of(ServedMount served) {
    String home = String.valueOf(namespaceOf(served.pid()));
    List<String> lasting = List.of(home, ownNamespace, String.valueOf(namespaceOf(1)));
    List<Copy> copies = new ArrayList<>();
    for (Map.Entry<String, List<Integer>> each : pidsByNamespace.entrySet()) {
      String namespace = each.getKey();
      List<Integer> pids = each.getValue();
      MountTable table = tables.computeIfAbsent(namespace, key -> Proc.mounts(pids.get(0)));
      for (Mount mount : table.mounts()) {
        if (mount.device() != served.device() || !mount.isWhofs()) {
          continue;
        }
        if (namespace.equals(home) && mount.point().equals(served.path())) {
          return List.of();
        }
        boolean isSandbox = !lasting.contains(namespace);
        copies.add(new Copy(mount.point(), pids, namespace.equals(ownNamespace), isSandbox));
      }
    }
    return copies;
  }

  private static @Nullable String namespaceOf(int pid) {
    return Proc.link(pid, "ns/mnt");
  }
}
