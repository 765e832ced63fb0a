package whofs.mount;

import static whofs.text.Escapes.escape;

import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import whofs.backing.Volumes;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.MountTable;
import whofs.linux.MountTable.Mount;
import whofs.linux.Mounts;
import whofs.linux.Posix;
import whofs.text.PathNames;

/** Copies of mounts, to put back at their paths once whofs's own mount has come or gone. */
final class MountCopies implements AutoCloseable {
  private final Map<String, Fd> copies = new LinkedHashMap<>();
  private final BiConsumer<String, ErrnoException> onLoss;

  /** {@code onLoss} hears of each mount that cannot be copied or put back. */
  private MountCopies(List<String> points, BiConsumer<String, ErrnoException> onLoss) {
    this.onLoss = onLoss;
    for (String point : points) {
      try (Fd top = Fd.locateAbsolute(point)) {
        copies.put(point, Mounts.privateCopy(top));
      } catch (ErrnoException e) {
        onLoss.accept(point, e);
      }
    }
  }

  /**
   * Shows a procfs or its like that lies below the directory as it is, on top of the mount. Root's
   * server refuses to read one for a caller, since it would answer to the server's rights. Takes
   * its copies now, so it must come before the mount.
   */
  static MountCopies ofKernelInterfaces(
      String directory, MountTable table, Consumer<String> warnings) {
    return new MountCopies(
        Posix.isRoot() ? pointsBelow(directory, table) : List.of(),
        (point, cause) ->
            warnings.accept(
                escape(point)
                    + " is an interface of the kernel, and is closed while whofs is mounted ("
                    + cause.getMessage()
                    + "); use 'whofs watch' if it is needed"));
  }

  /**
   * What was mounted inside a whofs mount, which detaching would otherwise take along. {@code
   * ownCopies} have an original beneath, and so are left out.
   */
  static MountCopies ofMountsInside(Mount whofs, List<Mount> ownCopies, Consumer<String> warnings) {
    return new MountCopies(
        pointsInside(whofs, ownCopies),
        (point, cause) ->
            warnings.accept(
                "the mount on "
                    + escape(point)
                    + " goes with whofs's ("
                    + cause.getMessage()
                    + "); mount it again"));
  }

  /** Returns the points where that worked. */
  List<String> attach() {
    List<String> attached = new ArrayList<>();
    copies.forEach(
        (point, copy) -> {
          try (Fd target = Fd.locateAbsolute(point)) {
            Mounts.attach(copy, target);
            attached.add(point);
          } catch (ErrnoException e) {
            onLoss.accept(point, e);
          }
        });
    return attached;
  }

  /** Returns the new mounts. */
  List<Mount> attachAndList() throws ErrnoException {
    List<Mount> added = new ArrayList<>();
    for (String point : attach()) {
      added.add(Objects.requireNonNull(MountTable.own().containing(point)));
    }
    return added;
  }

  @Override
  public void close() {
    copies.values().forEach(Fd::close);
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

  private static List<String> pointsInside(Mount whofs, List<Mount> ownCopies) {
    try {
      return MountTable.own().mounts().stream()
          .filter(mount -> mount.parentId() == whofs.id() && !mount.point().equals(whofs.point()))
          .filter(
              mount ->
                  ownCopies.stream()
                      .noneMatch(own -> own.id() == mount.id() && own.device() == mount.device()))
          .map(Mount::point)
          .toList();
    } catch (ErrnoException e) {
      // Detaching reads the same table, and reports the failure.
      return List.of();
    }
  }
}
