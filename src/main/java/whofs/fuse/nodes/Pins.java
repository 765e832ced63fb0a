package whofs.fuse.nodes;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.concurrent.TimeUnit;
import whofs.linux.Fd;

/**
 * The pinned nodes, oldest first. A pin is a descriptor that a node holds for about a second.
 * {@link NodeTable}'s lock guards this object.
 */
final class Pins {
  static final long LIFETIME_NANOS = TimeUnit.SECONDS.toNanos(1);

  private static final int MAX_PINS = 256;
  private static final int MAX_CACHED_DIRECTORIES = 16;

  private final Deque<Pin> pins = new ArrayDeque<>();

  private record Pin(Node node, long since) {}

  boolean hasRoomToCache() {
    return pins.size() < MAX_CACHED_DIRECTORIES;
  }

  boolean areTooMany() {
    return pins.size() > MAX_PINS;
  }

  void add(Node node, Fd descriptor) {
    node.heldFd = descriptor;
    node.pinned = true;
    pins.add(new Pin(node, System.nanoTime()));
  }

  /**
   * Ends the pins that are too old or too many, and returns their descriptors for the caller to
   * close.
   */
  List<Fd> expire() {
    List<Fd> expired = new ArrayList<>();
    while (areTooMany()
        || (!pins.isEmpty() && System.nanoTime() - pins.peek().since() > LIFETIME_NANOS)) {
      Node node = pins.remove().node();
      if (node.pinned && node.heldFd != null) {
        expired.add(node.heldFd);
        node.heldFd = null;
      }
    }
    return expired;
  }
}
