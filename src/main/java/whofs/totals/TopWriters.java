package whofs.totals;

import static whofs.text.Escapes.escape;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import whofs.event.Caller;
import whofs.event.Effect;
import whofs.event.Event;
import whofs.event.EventConsumer;
import whofs.event.Operation;
import whofs.text.Amounts;
import whofs.text.PathNames;

/**
 * Counts who wrote most to which file, for the summary that a mount or a watch prints when it
 * stops. Memory is bounded: a full table evicts its smaller half, so a big writer is never lost.
 */
public final class TopWriters implements EventConsumer {
  static final int CAPACITY = 1024;
  private static final int SHOWN = 5;
  private static final Comparator<Writer> BIGGEST_FIRST =
      Comparator.<Writer>comparingLong(Writer::bytes)
          .thenComparingLong(writer -> writer.writes)
          .reversed()
          .thenComparing(writer -> writer.key);
  private static final Comparator<Writer> BUSIEST_FIRST =
      Comparator.<Writer>comparingLong(writer -> writer.writes).reversed();

  private final Ranking<Writer> writers =
      new Ranking<>(BIGGEST_FIRST, CAPACITY, () -> leaders(CAPACITY / 2));

  private final boolean isOfSenders;
  private final boolean hasReadableLog;

  private static final class Writer {
    final RowKey key;
    String path;
    int lastPid = Event.UNKNOWN;
    boolean severalPids;
    long writes;
    long written;
    long allocated;
    boolean someSizesUnknown;
    boolean sized;
    boolean shared;
    boolean deleted;

    Writer(RowKey key) {
      this.key = key;
      this.path = key.path();
    }

    /** The larger of the two, since writes usually go on to fill what fallocate took. */
    long bytes() {
      return Math.max(written, allocated);
    }
  }

  private TopWriters(boolean isOfSenders, boolean hasReadableLog) {
    this.isOfSenders = isOfSenders;
    this.hasReadableLog = hasReadableLog;
  }

  /** {@code hasReadableLog} is whether {@code whofs report} can read this run's log. */
  public static TopWriters ofWriters(boolean hasReadableLog) {
    return new TopWriters(false, hasReadableLog);
  }

  /** Counts only the writes of relays, and each for the process whose text it was. */
  public static TopWriters ofSenders(boolean hasReadableLog) {
    return new TopWriters(true, hasReadableLog);
  }

  @Override
  public void accept(Event event) {
    Caller sender = event.content().sender();
    if (isOfSenders) {
      if (sender != null) {
        count(event.withCaller(sender));
      }
    } else if (event.isWrite()
        && !event.failed()
        && (event.op() == Operation.WRITE || event.bytesWritten() > 0)) {
      count(event);
    } else if (event.op() == Operation.LINK && !event.failed()) {
      nameUnnamedFile(event);
    }
  }

  /** The kernel calls a file from O_TMPFILE #INODE, until a link gives it a name. */
  private synchronized void nameUnnamedFile(Event link) {
    String unnamed = link.to();
    Writer writer = unnamed == null ? null : writers.get(keyOf(link.caller(), unnamed));
    if (writer != null && PathNames.isUnnamed(writer.path)) {
      writer.path = link.path();
      writer.deleted = false;
    }
  }

  private static RowKey keyOf(Caller caller, String path) {
    return new RowKey(caller.identityOrNone().script(), path, caller.comm(), caller.uid());
  }

  /** A heading and a sentence for each of the biggest writers, or nothing if nobody wrote. */
  @Override
  public synchronized List<String> summary() {
    int count = writers.rows().size();
    if (count == 0) {
      return List.of();
    }
    List<String> lines = new ArrayList<>();
    lines.add(isOfSenders ? "Top senders:" : "Top writers:");
    for (Writer writer : leaders(SHOWN)) {
      lines.add("  " + describe(writer));
    }
    String withLog = hasReadableLog ? "" : ", after a run with --format json -l FILE";
    if (writers.hasForgotten()) {
      lines.add(
          "  Too many to keep them all, so sums may be low; whofs report has exact ones"
              + withLog
              + ".");
    } else if (count > SHOWN) {
      lines.add("  and " + Amounts.count(count - SHOWN) + " more; see whofs report" + withLog);
    }
    return lines;
  }

  private synchronized void count(Event event) {
    Caller caller = event.caller();
    RowKey key = keyOf(caller, event.path());
    Writer writer = writers.get(key);
    if (writer == null) {
      writer = writers.add(key, new Writer(key));
    }
    int pid = caller.pid();
    if (pid != Event.UNKNOWN) {
      writer.severalPids |= writer.lastPid != Event.UNKNOWN && writer.lastPid != pid;
      writer.lastPid = pid;
    }
    writer.writes++;
    writer.someSizesUnknown |=
        event.bytesWritten() == Event.UNKNOWN
            || (event.size() == Event.UNKNOWN
                && event.effect().placement() == Effect.Placement.REWRITTEN);
    writer.shared |= event.effect().grewTogether() != Event.UNKNOWN;
    writer.deleted = event.effect().deleted();
    writer.sized |= event.size() != Event.UNKNOWN;
    if (event.op() == Operation.FALLOCATE) {
      writer.allocated = Amounts.sum(writer.allocated, event.bytesWritten());
    } else {
      writer.written = Amounts.sum(writer.written, Math.max(event.bytesWritten(), 0));
    }
  }

  /**
   * Picks the top {@code limit} writers. Those with writes of unknown size cannot compete on bytes,
   * yet a daemon that bypasses the mount is the usual suspect. So up to half of the result is
   * reserved for them, by number of writes.
   */
  private List<Writer> leaders(int limit) {
    List<Writer> all = writers.top(CAPACITY);
    List<Writer> unsized = new ArrayList<>();
    for (Writer writer : all.subList(Math.min(limit - limit / 2, all.size()), all.size())) {
      if (writer.someSizesUnknown) {
        unsized.add(writer);
      }
    }
    unsized.sort(BUSIEST_FIRST);
    Set<Writer> chosen = new HashSet<>(unsized.subList(0, Math.min(limit / 2, unsized.size())));
    for (int i = 0; i < all.size() && chosen.size() < limit; i++) {
      chosen.add(all.get(i));
    }
    all.retainAll(chosen);
    return all;
  }

  private static String describe(Writer writer) {
    RowKey key = writer.key;
    StringBuilder line = new StringBuilder();
    line.append(key.comm() == null ? "an unknown process" : escape(key.comm()));
    if (key.label() != null && !PathNames.name(key.label()).equals(key.comm())) {
      line.append(' ').append(escape(key.label()));
    }
    if (writer.lastPid != Event.UNKNOWN) {
      line.append(", pid ").append(writer.lastPid).append(writer.severalPids ? " and others" : "");
    }
    if (key.uid() != Event.UNKNOWN) {
      line.append(", uid ").append(key.uid());
    }
    line.append(writer.lastPid == Event.UNKNOWN && key.uid() == Event.UNKNOWN ? "" : ",");
    line.append(" wrote ");
    if (writer.bytes() > 0 || (writer.sized && !writer.someSizesUnknown)) {
      line.append(writer.someSizesUnknown ? "at least " : "");
      line.append(Amounts.bytes(writer.bytes())).append(' ');
    }
    line.append("to ").append(escape(writer.path));
    line.append(" (").append(Amounts.count(writer.writes, "write"));
    line.append(writer.deleted ? "; deleted, still open" : "")
        .append(writer.shared ? "; beside others, share unknown" : "");
    return line.append(')').toString();
  }
}
