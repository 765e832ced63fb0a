package whofs.cli;

import static whofs.text.Escapes.escape;
import static whofs.text.Escapes.escapeOrUnknown;

import java.io.IOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.IntFunction;
import java.util.stream.Collectors;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Identity;
import whofs.holders.Holder;
import whofs.holders.HolderLocks;
import whofs.holders.OpenItem;
import whofs.linux.CachedStat;
import whofs.linux.ErrnoException;
import whofs.linux.FileLock;
import whofs.linux.Stat;
import whofs.linux.Users;
import whofs.log.JsonLine;
import whofs.process.Proc;
import whofs.terminal.Console;
import whofs.text.Amounts;
import whofs.text.PathNames;

/** Prints the holders that {@code whofs holders} has found, with what explains them. */
final class HolderList {
  /** On a terminal, a process with more rows than this has its plain ones folded into one. */
  private static final int MAX_ROWS_OF_A_PROCESS = 20;

  private static final int MAX_LOCKS_TOLD = 10;
  private static final String NOTHING = "-";

  private final List<Holder> holders;
  private final Map<Holder, FileLock> locks = new HashMap<>();
  private final IntFunction<Caller> callers;

  HolderList(List<Holder> holders, HolderLocks lockOf, IntFunction<Caller> callers) {
    this.holders = holders;
    this.callers = callers;
    holders.forEach(
        holder -> Stream.ofNullable(lockOf.of(holder)).forEach(lock -> locks.put(holder, lock)));
  }

  /** The fields that every list of holders has. */
  static JsonLine.Fields fields(Holder holder) {
    return out -> {
      out.string("path", holder.path());
      out.number("pid", holder.pid());
      out.string("comm", holder.comm());
      out.number("uid", holder.uid());
      if (Character.isDigit(holder.fd().charAt(0))) {
        out.number("fd", Long.parseLong(holder.fd()));
      } else {
        out.string("fd", holder.fd());
      }
      out.string("access", holder.access());
      out.bool("deleted", holder.deleted());
    };
  }

  void printJson() {
    JsonLine json = new JsonLine();
    holders.forEach(holder -> Console.print(json.object(out -> write(holder, out))));
  }

  void printText(boolean isLong, boolean folds) {
    Map<Integer, List<Holder>> foldable =
        holders.stream()
            .filter(holder -> folds && holder.item() != null && !locks.containsKey(holder))
            .collect(Collectors.groupingBy(Holder::pid));
    foldable.values().removeIf(own -> own.size() <= MAX_ROWS_OF_A_PROCESS);
    List<List<String>> rows = new ArrayList<>();
    for (Holder holder : holders) {
      List<Holder> own =
          holder.item() == null || locks.containsKey(holder) ? null : foldable.get(holder.pid());
      if (own == null || own.get(0).equals(holder)) {
        rows.add(row(own == null ? List.of(holder) : own, isLong));
      }
    }
    List<String> headings = new ArrayList<>(List.of("PID", "COMM", "USER", "FD", "ACCESS", "PATH"));
    headings.addAll(
        headings.size() - 1, isLong ? List.of("SIZE", "LOCK", "SCRIPT", "UNIT") : List.of());
    Console.printColumns(headings, rows);
    if (!foldable.isEmpty()) {
      Console.say("some rows stand for many files; in a pipe or a file, each has its own");
    }
    if (!isLong) {
      tellOfLocks();
    }
    tellOfDeletedFiles(isLong);
  }

  private void write(Holder holder, JsonLine out) throws IOException {
    fields(holder).write(out);
    Identity identity = callers.apply(holder.pid()).identityOrNone();
    out.number("size", sizeOf(holder));
    out.string("script", identity.script());
    out.string("unit", identity.unit());
    FileLock lock = locks.get(holder);
    if (lock != null) {
      out.object(
          "lock",
          inner -> {
            inner.string("state", lock.state());
            inner.string("kind", lock.kind());
            inner.string("mode", lock.mode());
          });
    }
  }

  /** One row for one or more holders of one process. */
  private List<String> row(List<Holder> same, boolean isLong) {
    Holder first = same.get(0);
    boolean isProcess = first.pid() != Event.UNKNOWN;
    String user =
        first.uid() == Event.UNKNOWN ? isProcess ? "?" : NOTHING : Users.name(first.uid());
    List<String> cells = new ArrayList<>();
    cells.add(isProcess ? Integer.toString(first.pid()) : NOTHING);
    cells.add(escapeOrUnknown(first.comm()));
    cells.add(user == null ? Long.toString(first.uid()) : escape(user));
    cells.add(same.size() == 1 ? first.fd() : "many");
    cells.add(
        same.stream().map(Holder::access).distinct().sorted().collect(Collectors.joining(",")));
    if (isLong) {
      Identity identity = callers.apply(first.pid()).identityOrNone();
      FileLock lock = locks.get(first);
      long[] sizes =
          onePerFile(same).mapToLong(HolderList::sizeOf).filter(size -> size >= 0).toArray();
      cells.add(sizes.length == 0 ? NOTHING : Amounts.bytes(LongStream.of(sizes).sum()));
      cells.add(lock == null ? NOTHING : String.join(",", lock.state(), lock.kind(), lock.mode()));
      cells.add(escape(Objects.requireNonNullElse(identity.script(), NOTHING)));
      cells.add(escape(Objects.requireNonNullElse(identity.unit(), NOTHING)));
    }
    cells.add(
        same.size() == 1
            ? escape(first.path()) + (first.deleted() ? " (deleted)" : "")
            : describeMany(same));
    return cells;
  }

  private static String describeMany(List<Holder> same) {
    String top = same.get(0).path();
    for (Holder holder : same) {
      while (!PathNames.isWithin(holder.path(), top)) {
        top = PathNames.parent(top);
      }
    }
    long deleted = onePerFile(same).filter(Holder::deleted).count();
    return Amounts.count(onePerFile(same).count(), "file")
        + " in "
        + escape(top)
        + (deleted == 0 ? "" : " (" + Amounts.count(deleted) + " deleted)");
  }

  private void tellOfLocks() {
    List<String> sentences =
        holders.stream()
            .filter(locks::containsKey)
            .map(holder -> sentenceOn(holder, Objects.requireNonNull(locks.get(holder))))
            .distinct()
            .toList();
    sentences.stream().limit(MAX_LOCKS_TOLD).forEach(Console::say);
    if (sentences.size() > MAX_LOCKS_TOLD) {
      Console.say("there are more locks; --long shows them all");
    }
  }

  private static String sentenceOn(Holder holder, FileLock lock) {
    return "%s, %s a %s lock (%s) on %s"
        .formatted(
            holder.process(),
            lock.isWaiting() ? "waits for" : "holds",
            lock.mode(),
            lock.kind(),
            escape(holder.path()));
  }

  private void tellOfDeletedFiles(boolean isLong) {
    List<Holder> deleted =
        onePerFile(holders)
            .filter(holder -> holder.deleted() && holder.type() == Stat.S_IFREG)
            .toList();
    if (!deleted.isEmpty()) {
      Console.say(
          Amounts.count(deleted.size(), "deleted file")
              + (deleted.size() == 1 ? " still takes " : " still take ")
              + Amounts.bytes(deleted.stream().mapToLong(HolderList::spaceOf).sum())
              + (isLong ? "" : "; --long shows the sizes, and the units to restart"));
    }
  }

  private static Stream<Holder> onePerFile(List<Holder> some) {
    Set<String> seen = new HashSet<>();
    return some.stream()
        .filter(
            holder ->
                holder.item() == null || seen.add(holder.item().stat().inode() + holder.path()));
  }

  /** The size of a regular file, or unknown. */
  private static long sizeOf(Holder holder) {
    OpenItem item = holder.item();
    try {
      return item == null || holder.type() != Stat.S_IFREG
          ? Event.UNKNOWN
          : CachedStat.of(Proc.path(item.pid(), item.entry())).stat().size();
    } catch (ErrnoException e) {
      // It has been closed, or it is a mapping, which only root can follow.
      return Event.UNKNOWN;
    }
  }

  private static long spaceOf(Holder holder) {
    OpenItem item = holder.item();
    try {
      return item == null ? 0 : CachedStat.allocatedBy(Proc.path(item.pid(), item.entry()));
    } catch (ErrnoException e) {
      return 0;
    }
  }
}
