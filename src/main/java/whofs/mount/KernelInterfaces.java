package whofs.mount;

import static whofs.text.Escapes.escape;

import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.function.Consumer;
import whofs.backing.Volumes;
import whofs.linux.ErrnoException;
import whofs.linux.MountTable;
import whofs.linux.MountTable.Mount;
import whofs.linux.Posix;
import whofs.text.PathNames;

/**
 * Shows a procfs or its like that lies below the directory as it is, on top of the mount. Root's
 * server refuses to read one for a caller, since it would answer to the server's rights.
 */
final class KernelInterfaces implements AutoCloseable {
  private final CarriedMounts carried;

  /** Takes its copies now, so it must come before the mount. */
  KernelInterfaces(String directory, MountTable table, Consumer<String> warnings) {
    carried =
        new CarriedMounts(
            Posix.isRoot() ? pointsBelow(directory, table) : List.of(),
            (point, cause) ->
                warnings.accept(
                    escape(point)
                        + " is an interface of the kernel, and is closed while whofs is mounted ("
                        + cause.getMessage()
                        + "); use 'whofs watch' if it is needed"));
  }

  /** The outermost of those that are not hidden. Each takes along what is mounted inside it. */
  private static List<String> pointsBelow(String directory, MountTable table) {
    List<String> points =
        table.below(directory).stream()
            .filter(Volumes::isKernelInterface)
            .filter(table::shows)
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
  List<Mount> putOnTop() throws ErrnoException {
    List<Mount> added = new ArrayList<>();
    for (String point : carried.putBack()) {
      added.add(Objects.requireNonNull(MountTable.own().containing(point)));
    }
    return added;
  }

  @Override
  public void close() {
    carried.close();
  }
}
