package whofs.totals;

import static whofs.text.Escapes.escape;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.function.IntPredicate;
import java.util.stream.Collectors;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.EventConsumer;
import whofs.event.Operation;
import whofs.text.Amounts;
import whofs.text.PathNames;

/** Counts who wrote most, for the summary that a mount or a watch prints when it stops. */
public final class TopWriters implements EventConsumer {
  static final int CAPACITY = 2048;
  private static final int SHOWN = 5;
  private static final int COMMANDS_SHOWN = 4;

  private final UsageTable table;
  private final boolean isOfSenders;
  private final boolean hasReadableLog;

  private TopWriters(boolean isOfSenders, boolean hasReadableLog, IntPredicate isOld) {
    this.table = new UsageTable(CAPACITY, isOld);
    this.isOfSenders = isOfSenders;
    this.hasReadableLog = hasReadableLog;
  }

  /**
   * Counts each write for its writer.
   *
   * @param hasReadableLog whether {@code whofs report} can read this run's log
   * @param isOld whether a process ran before whofs did, and so is no brief command of a script
   */
  public static TopWriters ofWriters(boolean hasReadableLog, IntPredicate isOld) {
    return new TopWriters(false, hasReadableLog, isOld);
  }

  /** Counts only the writes of relays, and each for the process whose text it was. */
  public static TopWriters ofSenders(boolean hasReadableLog, IntPredicate isOld) {
    return new TopWriters(true, hasReadableLog, isOld);
  }

  @Override
  public void accept(Event event) {
    Caller sender = event.content().sender();
    if (isOfSenders) {
      if (sender != null) {
        table.add(event.withCaller(sender));
      }
    } else if (event.isWrite()
        && !event.failed()
        && (event.op() == Operation.WRITE || event.bytesWritten() > 0)) {
      table.add(event);
    } else if (event.op() == Operation.LINK && !event.failed()) {
      table.nameUnnamedFile(event);
    }
  }

  /** A heading and a sentence for each of the biggest writers, or nothing if nobody wrote. */
  @Override
  public List<String> summary() {
    List<UsageRow> all = table.rows(Sum.PROCESS, Order.WRITTEN, CAPACITY, null).top();
    if (all.isEmpty()) {
      return List.of();
    }
    List<String> lines = new ArrayList<>();
    lines.add(isOfSenders ? "Top senders:" : "Top writers:");
    leaders(all).forEach(writer -> lines.add("  " + describe(writer)));
    String withLog = hasReadableLog ? "" : ", after a run with --format json -l FILE";
    if (table.hasForgottenPrograms()) {
      lines.add(
          "  Too many to keep them all, so sums may be low; whofs report has exact ones"
              + withLog
              + ".");
    } else if (all.size() > SHOWN) {
      lines.add("  and " + Amounts.count(all.size() - SHOWN) + " more; see whofs report" + withLog);
    }
    return lines;
  }

  /**
   * Picks the writers to show. Those with writes of unknown size cannot compete on bytes, yet a
   * daemon that bypasses the mount is the usual suspect. So up to half of the result is reserved
   * for them, by number of writes.
   */
  private static List<UsageRow> leaders(List<UsageRow> all) {
    Set<UsageRow> chosen =
        all.stream()
            .skip(SHOWN - SHOWN / 2)
            .filter(writer -> writer.totals.isLowerBound())
            .sorted(Comparator.comparingLong(writer -> -writer.totals.writes))
            .limit(SHOWN / 2)
            .collect(Collectors.toCollection(HashSet::new));
    for (int i = 0; i < all.size() && chosen.size() < SHOWN; i++) {
      chosen.add(all.get(i));
    }
    return all.stream().filter(chosen::contains).toList();
  }

  private static String describe(UsageRow writer) {
    Totals totals = writer.totals;
    StringBuilder line = new StringBuilder(nameOf(writer));
    if (writer.lastPid != Event.UNKNOWN) {
      line.append(", pid ").append(writer.lastPid);
      line.append(writer.pids.count() > 1 ? " and others" : "");
    }
    if (writer.uid != Event.UNKNOWN) {
      line.append(", uid ").append(writer.uid);
    }
    line.append(writer.lastPid == Event.UNKNOWN && writer.uid == Event.UNKNOWN ? "" : ",");
    line.append(" wrote ");
    if (totals.bytes() > 0 || (totals.unsizedWrites < totals.writes && !totals.isLowerBound())) {
      line.append(totals.isLowerBound() ? "at least " : "");
      line.append(Amounts.bytes(totals.bytes())).append(' ');
    }
    line.append("to ");
    boolean isOneFile = !writer.path.endsWith("/");
    if (!isOneFile) {
      line.append(writer.hasForgottenFiles ? "up to " : "");
      line.append(Amounts.count(writer.files, "file"));
      line.append(writer.isAllThere ? " in " : ", mostly in ");
    }
    line.append(escape(writer.path));
    line.append(" (").append(Amounts.count(totals.writes, "write"));
    if (writer.isDeleted) {
      line.append(isOneFile ? "; deleted, still open" : "; some to deleted files");
    }
    line.append(totals.sharedWrites > 0 ? "; beside others, share unknown" : "");
    return line.append(')').toString();
  }

  private static String nameOf(UsageRow writer) {
    String script = writer.script;
    if (script != null
        && (writer.commands.isEmpty()
            ? writer.comm == null
            : !writer.isOneProgram || writer.files > 1)) {
      List<String> commands = writer.commands.stream().limit(COMMANDS_SHOWN).toList();
      String more = commands.size() < writer.commands.size() ? ", ..." : "";
      return escape(
          commands.isEmpty() ? script : script + " (" + String.join(", ", commands) + more + ")");
    }
    String name = writer.comm == null ? "an unknown process" : escape(writer.comm);
    return script == null
            || !writer.commands.isEmpty()
            || PathNames.name(script).equals(writer.comm)
        ? name
        : name + " " + escape(script);
  }
}
