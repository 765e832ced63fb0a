package whofs.mount;

import static whofs.text.Escapes.escape;

import java.util.LinkedHashMap;
import java.util.Map;
import java.util.function.Consumer;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.MountTable;
import whofs.linux.MountTable.Mount;
import whofs.linux.Mounts;

/**
 * Carries over what was mounted inside a whofs mount, which detaching would otherwise take along.
 */
final class LaterMounts implements AutoCloseable {
  private final Map<String, Fd> copies = new LinkedHashMap<>();
  private final Consumer<String> warnings;

  LaterMounts(Mount whofs, Consumer<String> warnings) {
    this.warnings = warnings;
    try {
      MountTable.own().mounts().stream()
          .filter(mount -> mount.parentId() == whofs.id() && !mount.point().equals(whofs.point()))
          .forEach(mount -> copy(mount.point()));
    } catch (ErrnoException e) {
      // Detaching reads the same table, and reports the failure.
    }
  }

  private void copy(String point) {
    try (Fd top = locate(point)) {
      copies.put(point, Mounts.privateCopy(top, true));
    } catch (ErrnoException e) {
      warnOfLoss(point, e);
    }
  }

  void restore() {
    copies.forEach(
        (point, copy) -> {
          try (Fd real = locate(point)) {
            Mounts.attach(copy, real);
          } catch (ErrnoException e) {
            warnOfLoss(point, e);
          }
        });
  }

  private static Fd locate(String point) throws ErrnoException {
    try (Fd root = Fd.CWD.open("/", Flags.O_PATH)) {
      return root.locate(point.substring(1));
    }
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
