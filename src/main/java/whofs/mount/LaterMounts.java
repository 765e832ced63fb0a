package whofs.mount;

import static whofs.text.Escapes.escape;

import java.util.List;
import java.util.function.Consumer;
import whofs.linux.ErrnoException;
import whofs.linux.MountTable;
import whofs.linux.MountTable.Mount;

/** What was mounted inside a whofs mount, which detaching would otherwise take along. */
final class LaterMounts {
  private LaterMounts() {}

  /** {@code ownCopies} have an original beneath, and so are left out. */
  static CarriedMounts carry(Mount whofs, List<Mount> ownCopies, Consumer<String> warnings) {
    return new CarriedMounts(
        pointsInside(whofs, ownCopies),
        (point, cause) ->
            warnings.accept(
                "the mount on "
                    + escape(point)
                    + " goes with whofs's ("
                    + cause.getMessage()
                    + "); mount it again"));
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
