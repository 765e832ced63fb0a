package whofs.fuse.nodes;

import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;
import whofs.linux.Stat;

/** Which names are being changed, and when others last were. {@link NodeTable} guards it. */
final class NameChanges {
  private static final int BUCKETS = 256;

  private final List<Claimed> claimed = new ArrayList<>();

  /** By a place's hash. A clash only makes a thread look twice. */
  private final long[] changedAt = new long[BUCKETS];

  private final AtomicLong clock = new AtomicLong();

  /** Where a name is or could be. */
  record Place(Node directory, String text) {
    @Nullable Name name() {
      return directory.child(text);
    }

    private int bucket() {
      return Math.floorMod(31 * directory.id() + text.hashCode(), BUCKETS);
    }

    // The generated equals would link method handles, which delays the first request.
    private boolean is(Place other) {
      return directory.id() == other.directory.id() && text.equals(other.text);
    }
  }

  /**
   * {@code before} had the name then. The kernel can forget it meanwhile, if the caller is killed.
   */
  private record Claimed(Place place, @Nullable Name before) {}

  /** It counts changes, and may be read without the lock. */
  long clock() {
    return clock.get();
  }

  /** Returns the time of the change. */
  long record(Place place) {
    changedAt[place.bucket()] = clock.incrementAndGet();
    return clock();
  }

  boolean hasChanged(Place place, long since) {
    return changedAt[place.bucket()] > since;
  }

  void claim(Place place) {
    claimed.add(new Claimed(place, place.name()));
  }

  void release(Place place) {
    claimed.remove(indexOf(place));
    record(place);
  }

  boolean isClaimed(Place place) {
    return indexOf(place) >= 0;
  }

  /** Whether what was found at a claimed place shows that the change has yet to happen. */
  boolean isStillAsClaimed(Place place, @Nullable Stat found) {
    Name before = claimed.get(indexOf(place)).before();
    return found != null && before != null && before.node.is(found);
  }

  private int indexOf(Place place) {
    int index = claimed.size() - 1;
    while (index >= 0 && !claimed.get(index).place().is(place)) {
      index--;
    }
    return index;
  }
}
