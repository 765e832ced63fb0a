package whofs.mount;

import static whofs.text.Escapes.escape;

import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Consumer;
import whofs.backing.Volumes;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.MountTable;
import whofs.linux.MountTable.Mount;
import whofs.linux.Mounts;
import whofs.linux.Posix;
import whofs.text.PathNames;

/**
 * Shows a procfs or its like that lies below the directory as it is, on top of the mount. Root's
 * server refuses to read one for a caller, since it would answer to the server's rights.
 */
final class KernelInterfaces implements AutoCloseable {
  private final Map<String, Fd> copies = new LinkedHashMap<>();
  private final Consumer<String> warnings;

  /** Takes its copies now, so it must come before the mount. */
  KernelInterfaces(String directory, MountTable table, Consumer<String> warnings) {
    this.warnings = warnings;
    for (String point : Posix.isRoot() ? pointsBelow(directory, table) : List.<String>of()) {
      try (Fd top = Fd.locateAbsolute(point)) {
        copies.put(point, Mounts.privateCopy(top));
      } catch (ErrnoException e) {
        warnOfLoss(point, e);
      }
    }
  }

  /** The outermost of those that are not hidden. Each takes along what is mounted inside it. */
  private static List<String> pointsBelow(String directory, MountTable table) {
    List<String> points =
        table.below(directory).stream()
            .filter(Volumes::isKernelInterface)
            .filter(mount -> mount.equals(table.containing(mount.point())))
            .map(Mount::point)
            .toList();
    return points.stream()
        .filter(
            point ->
                points.stream()
                    .noneMatch(other -> !other.equals(point) && PathNames.isWithin(point, other)))
        .toList();
  }

  /** Returns the new mounts. */
  List<Mount> putOnTop() {
    List<Mount> added = new ArrayList<>();
    copies.forEach(
        (point, copy) -> {
          try (Fd covered = Fd.locateAbsolute(point)) {
            Mounts.attach(copy, covered);
            added.add(Objects.requireNonNull(MountTable.own().containing(point)));
          } catch (ErrnoException e) {
            warnOfLoss(point, e);
          }
        });
    return added;
  }

  private void warnOfLoss(String point, ErrnoException cause) {
    warnings.accept(
        escape(point)
            + " is an interface of the kernel, and is closed while whofs is mounted ("
            + cause.getMessage()
            + "); use 'whofs watch' if it is needed");
  }

  @Override
  public void close() {
    copies.values().forEach(Fd::close);
  }
}
