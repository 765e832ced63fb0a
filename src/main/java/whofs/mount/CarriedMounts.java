package whofs.mount;

import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.BiConsumer;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Mounts;

/** Copies of mounts, to put back at their paths once whofs's own mount has come or gone. */
final class CarriedMounts implements AutoCloseable {
  private final Map<String, Fd> copies = new LinkedHashMap<>();
  private final BiConsumer<String, ErrnoException> onLoss;

  /** {@code onLoss} hears of each mount that cannot be copied or put back. */
  CarriedMounts(List<String> points, BiConsumer<String, ErrnoException> onLoss) {
    this.onLoss = onLoss;
    for (String point : points) {
      try (Fd top = Fd.locateAbsolute(point)) {
        copies.put(point, Mounts.privateCopy(top));
      } catch (ErrnoException e) {
        onLoss.accept(point, e);
      }
    }
  }

  /** Returns the points where that worked. */
  List<String> putBack() {
    List<String> attached = new ArrayList<>();
    copies.forEach(
        (point, copy) -> {
          try (Fd place = Fd.locateAbsolute(point)) {
            Mounts.attach(copy, place);
            attached.add(point);
          } catch (ErrnoException e) {
            onLoss.accept(point, e);
          }
        });
    return attached;
  }

  @Override
  public void close() {
    copies.values().forEach(Fd::close);
  }
}
