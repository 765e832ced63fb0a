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

  private final AtomicLong sequence = new AtomicLong();

  /** Where a name is or could be. */
  record EntryKey(Node directory, String text) {
    @Nullable Name name() {
      return directory.child(text);
    }

    private int bucket() {
      return Math.floorMod(31 * directory.id() + text.hashCode(), BUCKETS);
    }

    // The generated equals would link method handles, which delays the first request.
    private boolean is(EntryKey other) {
      return directory.id() == other.directory.id() && text.equals(other.text);
    }
  }

  /**
   * {@code before} had the name then. The kernel can forget it meanwhile, if the caller is killed.
   */
  private record Claimed(EntryKey key, @Nullable Name before) {}

  /** It counts changes, and may be read without the lock. */
  long sequence() {
    return sequence.get();
  }

  /** Returns the time of the change. */
  long record(EntryKey key) {
    changedAt[key.bucket()] = sequence.incrementAndGet();
    return sequence();
  }

  boolean hasChanged(EntryKey key, long since) {
    return changedAt[key.bucket()] > since;
  }

  void claim(EntryKey key) {
    claimed.add(new Claimed(key, key.name()));
  }

  void release(EntryKey key) {
    claimed.remove(indexOf(key));
    record(key);
  }

  boolean isClaimed(EntryKey key) {
    return indexOf(key) >= 0;
  }

  /** Whether what was found at a claimed place shows that the change has yet to happen. */
  boolean isStillAsClaimed(EntryKey key, @Nullable Stat found) {
    Name before = claimed.get(indexOf(key)).before();
    return found != null && before != null && before.node.is(found);
  }

  private int indexOf(EntryKey key) {
    int index = claimed.size() - 1;
    while (index >= 0 && !claimed.get(index).key().is(key)) {
      index--;
    }
    return index;
  }
}
