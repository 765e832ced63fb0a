package whofs.holders;

import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import whofs.event.Event;
import whofs.linux.BlockDevices;
import whofs.linux.ErrnoException;
import whofs.linux.Io;
import whofs.linux.MountTable;
import whofs.linux.MountTable.Mount;
import whofs.process.Proc;
import whofs.text.PathNames;

/**
 * Finds what uses a path without having it open: inotify watches, loop devices, swap files and
 * mounts. Those that are no process have their own name in place of a comm.
 */
public final class OtherHolders {
  private OtherHolders() {}

  /** {@code target} is a real path. */
  public static List<Holder> of(String target, List<ServedMount> servedMounts)
      throws ErrnoException {
    List<Holder> found = new ArrayList<>(inKernel(target));
    List<ServedMount> served =
        servedMounts.stream().filter(each -> PathNames.isWithin(each.path(), target)).toList();
    MountWatchers.ofEach(served).values().forEach(found::addAll);
    try {
      TreeWatchers.of(target).stream()
          .filter(watcher -> found.stream().noneMatch(other -> other.pid() == watcher.pid()))
          .filter(
              watcher -> servedMounts.stream().noneMatch(server -> server.pid() == watcher.pid()))
          .toList()
          .forEach(found::add);
    } catch (ErrnoException e) {
      // The target has been deleted.
    }
    return found;
  }

  private static List<Holder> inKernel(String target) throws ErrnoException {
    List<Holder> found = new ArrayList<>();
    for (String device : BlockDevices.names()) {
      String file = device.startsWith("loop") ? BlockDevices.backingFileOf(device) : null;
      if (file != null) {
        found.add(holder(file, device, "loop", "rw"));
      }
    }
    for (String line : swaps().lines().skip(1).toList()) {
      found.add(holder(MountTable.unescape(line.split("\\s", 2)[0]), "swap", "swap", "rw"));
    }
    MountTable table = MountTable.own();
    table
        .below(target)
        .forEach(
            mount -> found.add(holder(mount.point(), mount.type(), "mount", Holder.NO_ACCESS)));
    for (Mount mount : table.mounts()) {
      String upper = mount.type().equals("overlay") ? mount.option("upperdir") : null;
      String lower = mount.type().equals("overlay") ? mount.option("lowerdir") : null;
      Stream.ofNullable(upper).forEach(layer -> found.add(holder(layer, "overlay", "layer", "rw")));
      Stream.ofNullable(lower)
          .flatMap(all -> Stream.of(all.split(":", -1)))
          .forEach(layer -> found.add(holder(layer, "overlay", "layer", "r")));
    }
    found.removeIf(holder -> !PathNames.isWithin(holder.path(), target));
    return found;
  }

  private static String swaps() {
    try {
      return Io.readFile("/proc/swaps");
    } catch (ErrnoException e) {
      // This kernel cannot swap.
      return "";
    }
  }

  private static Holder holder(String link, String name, String role, String access) {
    String path = Proc.withoutDeletedMark(link);
    return new Holder(
        path,
        Event.UNKNOWN,
        name,
        Event.UNKNOWN,
        role,
        access,
        !path.equals(link),
        0,
        false,
        0,
        null);
  }
}
