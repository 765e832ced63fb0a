package whofs.mount;

import static whofs.text.Escapes.escape;

import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.MountTable;
import whofs.linux.MountTable.Mount;
import whofs.linux.Mounts;
import whofs.linux.Posix;
import whofs.text.PathNames;

/**
 * Detached copies of mounts, to be attached at their original paths after whofs's own mount has
 * been added or removed.
 */
final class MountCopies implements AutoCloseable {
  private final Map<String, Fd> copies = new LinkedHashMap<>();
  private final BiConsumer<String, ErrnoException> onLoss;

  /**
   * Copies the mounts at {@code points}. {@code onLoss} is called for each mount that cannot be
   * copied or attached.
   */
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
   * Copies procfs and the other kernel interfaces below a directory, so that they can be attached
   * unchanged on top of whofs's mount. A root server refuses to read such a filesystem for a
   * caller, since the filesystem would check the server's rights. Call this method before mounting.
   * Without root it copies nothing.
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
   * Copies the mounts that were made inside a whofs mount, which detaching the whofs mount would
   * also remove. {@code ownCopies} are left out, since their originals lie beneath the whofs mount.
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

  /** Attaches each copy at its original path. Returns the paths where that succeeded. */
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

  /** As {@link #attach}, but returns the new mounts' entries in the mount table. */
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

  /**
   * Returns the mount points of the outermost visible kernel interfaces. A copy is recursive, so it
   * includes the inner mounts.
   */
  private static List<String> pointsBelow(String directory, MountTable table) {
    List<String> points =
        table.below(directory).stream()
            .filter(MountTable.Mount::isKernelInterface)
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
