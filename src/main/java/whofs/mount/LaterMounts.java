package whofs.mount;

import static whofs.text.Escapes.escape;

import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.MountTable;
import whofs.linux.MountTable.Mount;
import whofs.linux.Mounts;

/**
 * Carries over what was mounted inside a whofs mount, which detaching would otherwise take along.
 */
final class LaterMounts implements AutoCloseable {
  private final Map<String, Fd> copies = new LinkedHashMap<>();
  private final Consumer<String> warnings;

  /** {@code ownCopies} have an original beneath, and so are left out. */
  LaterMounts(Mount whofs, List<Mount> ownCopies, Consumer<String> warnings) {
    this.warnings = warnings;
    try {
      MountTable.own().mounts().stream()
          .filter(mount -> mount.parentId() == whofs.id() && !mount.point().equals(whofs.point()))
          .filter(
              mount ->
                  ownCopies.stream()
                      .noneMatch(own -> own.id() == mount.id() && own.device() == mount.device()))
          .forEach(mount -> copy(mount.point()));
    } catch (ErrnoException e) {
      // Detaching reads the same table, and reports the failure.
    }
  }

  private void copy(String point) {
    try (Fd top = Fd.locateAbsolute(point)) {
      copies.put(point, Mounts.privateCopy(top));
    } catch (ErrnoException e) {
      warnOfLoss(point, e);
    }
  }

  void restore() {
    copies.forEach(
        (point, copy) -> {
          try (Fd real = Fd.locateAbsolute(point)) {
            Mounts.attach(copy, real);
          } catch (ErrnoException e) {
            warnOfLoss(point, e);
          }
        });
  }

  private void warnOfLoss(String point, ErrnoException cause) {
    warnings.accept(
        "the mount on "
            + escape(point)
            + " goes with whofs's ("
            + cause.getMessage()
            + "); mount it again");
  }

  @Override
  public void close() {
    copies.values().forEach(Fd::close);
  }
}
