package whofs.content;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Deque;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;
import java.util.function.BiConsumer;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;

/**
 * Reads what is added to one file, and works out whose bytes they are. It looks at the file as soon
 * as it hears of a write, since the bytes may soon be gone. It gives them to their writers only
 * when the {@link Growth} is settled, since an event that is still under way can change their
 * meaning.
 */
final class FollowedFile {
  private static final int MAX_READ = 256 << 10;

  /** So many bytes before the end show whether a file was truncated and has grown again. */
  private static final int END_BYTES = 64;

  /** A source can time a call this long after it took effect. */
  private static final long TIMING_MICROS = 5000;

  /** Takes the settled bytes. The arguments are those of {@link Lines#add}. */
  interface Pieces {
    void add(@Nullable Write write, List<Caller> possible, long offset, byte[] piece);
  }

  final OpenFile file;
  final Lines lines;

  /** For a file that is not to be shown, such as whofs's own output. */
  boolean isIgnored;

  boolean hasHadText;

  private final BiConsumer<FollowedFile, Growth> onGrowth;
  private final Deque<Growth> unsettled = new ArrayDeque<>();
  private final List<Write> inPlace = new ArrayList<>();

  /** By offset, the appends since the last truncation that still wait for their bytes. */
  private NavigableMap<Long, Write> writes = new TreeMap<>();

  /** How far the file has been looked at, and how far its bytes have been given out. */
  private long position;

  private long settled;
  private byte[] lastBytes = {};

  /**
   * When the last look began, and when it had the size. The thread can be held up between the two.
   */
  private long lookBeganAt;

  private long lookedAt;

  FollowedFile(
      OpenFile file, long position, Lines lines, BiConsumer<FollowedFile, Growth> onGrowth) {
    this.file = file;
    this.position = position;
    this.settled = position;
    this.lines = lines;
    this.onGrowth = onGrowth;
  }

  /** Takes note of what the file holds now, without giving it out. */
  void skipToEnd() throws ErrnoException {
    moveTo(file.size());
    settled = position;
  }

  /** Finds any growth. {@code room} is how many bytes may be kept in memory. */
  void look(long room) throws ErrnoException {
    long beganAt = Event.now();
    long size = file.size();
    lookBeganAt = beganAt;
    lookedAt = Event.now();
    boolean isTruncated =
        size < position
            || !Arrays.equals(lastBytes, file.read(position - lastBytes.length, lastBytes.length));
    if (size == position && !isTruncated) {
      return;
    }
    long start = isTruncated ? 0 : position;
    start = size - start > MAX_READ ? file.skipHole(start, size) : start;
    byte[] head = file.read(start, (int) Math.min(size - start, Math.max(room, 0)));
    Growth growth =
        new Growth(start, size, beganAt, head, isTruncated ? position : Event.UNKNOWN, writes);
    if (!unsettled.isEmpty()) {
      growth.follow(unsettled.getLast());
    }
    settled = isTruncated ? 0 : settled;
    unsettled.add(growth);
    onGrowth.accept(this, growth);
    if (head.length == size - start && head.length >= END_BYTES) {
      position = size;
      lastBytes = Arrays.copyOfRange(head, head.length - END_BYTES, head.length);
    } else {
      moveTo(size);
    }
  }

  /** Takes a write whose offset is unknown. */
  void addNotified(Write write, long room) throws ErrnoException {
    if (lookBeganAt < write.event.micros()) {
      look(room);
    }
    Growth own = null;
    for (Growth growth : unsettled) {
      if (own != null && own.lookBeganAt >= write.event.micros()) {
        break;
      }
      if (own != null) {
        own.addIfInDoubt(write);
      }
      own = growth;
    }
    if (own != null) {
      own.addNotified(write);
    }
  }

  /** Takes a write with an offset. If it is in place, reads up to {@code inPlaceBytes} of it. */
  void addPlaced(Write write, long room, int inPlaceBytes) throws ErrnoException {
    long offset = write.from;
    spoil(offset, write.end, write.event.micros());
    Map.Entry<Long, Write> before = writes.lowerEntry(write.end);
    long taken = Math.max(settled, before == null ? 0 : before.getValue().end);
    if (offset < taken) {
      write.from = Math.min(taken, write.end);
      write.data = file.read(offset, (int) Math.min(write.from - offset, inPlaceBytes));
      write.readAt = Event.now();
      inPlace.add(write);
    }
    if (write.from < write.end) {
      writes.put(write.from, write);
    }
    if (write.end > position) {
      look(room);
    }
  }

  /** Takes a truncation that a source has reported. A later look may have seen it already. */
  void truncated(long micros, long size) {
    spoil(size, Long.MAX_VALUE, micros);
    cancelIf(
        growth ->
            growth.lookedAt >= micros
                || (growth.formerEnd != Event.UNKNOWN
                    && growth.lookedAt >= micros - TIMING_MICROS));
    if (size < position) {
      writes = new TreeMap<>();
      Growth cut = new Growth(size, size, Event.now(), new byte[0], position, writes);
      unsettled.add(cut);
      onGrowth.accept(this, cut);
      position = size;
      settled = size;
    }
  }

  /** Drops what was read from a file that only took the name of the one that was meant. */
  void reopen() {
    cancelIf(growth -> true);
    inPlace.forEach(write -> write.isSpoilt = true);
    file.forget();
  }

  void eventsWereLost() {
    unsettled.forEach(Growth::admitAnyone);
  }

  /**
   * A stray NUL does not make a text file binary, so this goes by its first bytes, as grep does.
   */
  boolean isBinary() {
    try {
      byte[] head = hasHadText ? new byte[0] : file.read(0, END_BYTES);
      return Lines.hasNul(head, 0, head.length);
    } catch (ErrnoException e) {
      return true;
    }
  }

  boolean isSettled() {
    return unsettled.isEmpty();
  }

  /** Gives the oldest growth to its writers. */
  void settle(Growth growth, Pieces out) throws ErrnoException {
    unsettled.remove(growth);
    if (unsettled.stream().allMatch(later -> later.formerEnd == Event.UNKNOWN)) {
      settled = growth.end;
    }
    if (growth.formerEnd != Event.UNKNOWN) {
      lines.finish();
    }
    for (long at = growth.start; at < growth.end; ) {
      Map.Entry<Long, Write> before = growth.writes.floorEntry(at);
      Write write = before != null && before.getValue().from == at ? before.getValue() : null;
      Long next = growth.writes.higherKey(at);
      long end = write != null && write.end > at ? write.end : next != null ? next : growth.end;
      byte[] piece = bytesOf(growth, at, Math.min(end, growth.end));
      if (write != null && write.end > at) {
        write.from += piece.length;
        out.add(write, List.of(write.event.caller()), at, piece);
      } else {
        out.add(growth.firstNotified, growth.writers, at, piece);
      }
      at += piece.length;
    }
  }

  /** Call it when a write's event has gone on. */
  void release(Write write) {
    Map.Entry<Long, Write> own = writes.lowerEntry(write.end);
    if (own != null && own.getValue().equals(write)) {
      writes.remove(own.getKey());
    }
    inPlace.remove(write);
  }

  private byte[] bytesOf(Growth growth, long from, long to) throws ErrnoException {
    long inHead = growth.start + growth.head.length;
    if (from < inHead) {
      return Arrays.copyOfRange(
          growth.head, (int) (from - growth.start), (int) (Math.min(to, inHead) - growth.start));
    }
    boolean isIntact = unsettled.stream().allMatch(later -> later.formerEnd == Event.UNKNOWN);
    byte[] piece = isIntact ? file.read(from, (int) Math.min(to - from, MAX_READ)) : new byte[0];
    if (piece.length == 0) {
      throw new ErrnoException(Errno.ESTALE);
    }
    return piece;
  }

  /** Marks the writes whose bytes in this range may have been read only after a later change. */
  private void spoil(long from, long to, long micros) {
    for (Write write : inPlace) {
      write.isSpoilt |=
          write.event.offset() < to && write.end > from && write.readAt >= micros - TIMING_MICROS;
    }
    if (to == Long.MAX_VALUE) {
      return;
    }
    for (Write write : writes.headMap(to, false).descendingMap().values()) {
      if (write.end <= from) {
        break;
      }
      write.isSpoilt |= write.end > position || lookedAt >= micros - TIMING_MICROS;
    }
  }

  private void cancelIf(Predicate<Growth> isWrong) {
    while (!unsettled.isEmpty() && unsettled.stream().anyMatch(isWrong)) {
      Growth growth = unsettled.removeLast();
      growth.isCancelled = true;
      position = growth.formerEnd != Event.UNKNOWN ? growth.formerEnd : growth.start;
    }
    lastBytes = new byte[0];
  }

  private void moveTo(long offset) throws ErrnoException {
    int length = (int) Math.min(offset, END_BYTES);
    byte[] bytes = file.read(offset - length, length);
    position = offset;
    lastBytes = bytes.length == length ? bytes : new byte[0];
  }
}
