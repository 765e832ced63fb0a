package whofs.source.notify.tree;

import java.util.Arrays;
import java.util.Objects;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Directories by their keys, in one array with linear probing. A HashMap's entries and strings
 * would take nearly half of a large tree's memory.
 */
final class DirectoryTable {
  private static final int FIRST_SIZE = 16;

  /** 2^32 divided by the golden ratio: it scatters the keys of neighbouring inodes. */
  private static final int SCATTER = 0x9E3779B9;

  /** Its length is a power of two, and at least a quarter of it is empty. */
  private @Nullable Directory[] slots = new Directory[FIRST_SIZE];

  private int count;

  @Nullable Directory get(@Nullable String key) {
    return key == null ? null : slots[slotOf(Directory.bytesOf(key))];
  }

  /** Adds a directory, replacing any with the same key. */
  void put(Directory directory) {
    int slot = slotOf(directory.key);
    count += slots[slot] == null ? 1 : 0;
    slots[slot] = directory;
    if (count > slots.length / 4 * 3) {
      Stream<Directory> all = all();
      slots = new Directory[slots.length * 2];
      all.forEach(each -> slots[slotOf(each.key)] = each);
    }
  }

  /** Removes a directory, unless another with the same key has replaced it. */
  void remove(Directory directory) {
    int hole = slotOf(directory.key);
    if (!directory.equals(slots[hole])) {
      return;
    }
    slots[hole] = null;
    count--;
    // Reinsert the entries that follow, or a probe for one of them would stop at the empty slot.
    for (int slot = after(hole); slots[slot] != null; slot = after(slot)) {
      Directory follower = Objects.requireNonNull(slots[slot]);
      slots[slot] = null;
      slots[slotOf(follower.key)] = follower;
    }
  }

  void clear() {
    slots = new Directory[FIRST_SIZE];
    count = 0;
  }

  Stream<Directory> all() {
    return Arrays.stream(slots).filter(Objects::nonNull);
  }

  /** Returns the slot that holds the key, or else the empty slot where it would go. */
  private int slotOf(byte[] key) {
    int hash = 0;
    for (byte each : key) {
      hash = (hash + each) * SCATTER;
    }
    int slot = hash >>> (Integer.numberOfLeadingZeros(slots.length) + 1);
    for (Directory held = slots[slot];
        held != null && !Arrays.equals(held.key, key);
        held = slots[slot]) {
      slot = after(slot);
    }
    return slot;
  }

  private int after(int slot) {
    return (slot + 1) & (slots.length - 1);
  }
}
