package whofs.linux;

import java.util.ArrayList;
import java.util.List;

/**
 * A reserve of open descriptors. Releasing the reserve lets a server that has run out of
 * descriptors still answer {@code whofs unmount} and exit.
 */
public final class SpareDescriptors {
  private static final int COUNT = 12;

  private final List<Fd> held = new ArrayList<>();

  public SpareDescriptors() throws ErrnoException {
    while (held.size() < COUNT) {
      held.add(Fd.eventfd());
    }
  }

  /** Closes the reserve. A second call does nothing. */
  public synchronized void release() {
    held.forEach(Fd::close);
    held.clear();
  }
}
