package whofs.linux;

import java.util.ArrayList;
import java.util.List;

/**
 * Descriptors that are held only to be given up. They let a server that has run out of descriptors
 * still answer {@code whofs unmount}, and end.
 */
public final class SpareDescriptors {
  private static final int COUNT = 12;

  private final List<Fd> held = new ArrayList<>();

  public SpareDescriptors() throws ErrnoException {
    while (held.size() < COUNT) {
      held.add(Fd.eventfd());
    }
  }

  /** Closes them all. It may be called again. */
  public synchronized void release() {
    held.forEach(Fd::close);
    held.clear();
  }
}
