package whofs.fuse.nodes;

import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;
import whofs.linux.Stat;

/**
 * Tracks which directory entries are being renamed or removed, and when each entry last changed.
 * {@link NodeTable}'s lock guards it.
 */
final class NameChanges {
  private static final int BUCKETS = 256;

  private final List<Claimed> claimed = new ArrayList<>();

  /**
   * The sequence number of the last change, by the hash of an entry's key. A collision only makes a
   * thread repeat its stat.
   */
  private final long[] changedAt = new long[BUCKETS];

  private final AtomicLong sequence = new AtomicLong();

  /** Identifies a directory entry, which need not exist. */
  record EntryKey(Node directory, String text) {
    @Nullable Name name() {
      return directory.child(text);
    }

    private int bucket() {
      return Math.floorMod(31 * directory.id() + text.hashCode(), BUCKETS);
    }

    // Used in place of a record's generated equals, which would link method handles and so delay
    // the first request.
    private boolean is(EntryKey other) {
      return directory.id() == other.directory.id() && text.equals(other.text);
    }
  }

  /**
   * A claimed entry, and the name that it held at the time of the claim. That name is kept here
   * because the kernel can forget its node meanwhile, if the caller is killed.
   */
  private record Claimed(EntryKey key, @Nullable Name before) {}

  /** The number of changes so far. It may be read without the lock. */
  long sequence() {
    return sequence.get();
  }

  /** Records a change to an entry, and returns the change's sequence number. */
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

  /**
   * Whether a stat of a claimed entry still shows the old file, so that the change has yet to
   * happen.
   */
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
