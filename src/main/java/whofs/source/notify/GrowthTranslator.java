package whofs.source.notify;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.BiConsumer;
import java.util.function.IntFunction;
import org.jspecify.annotations.Nullable;
import whofs.event.Caller;
import whofs.event.Effect;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.FullStat;
import whofs.linux.Notification;
import whofs.linux.Posix;
import whofs.linux.Stat;
import whofs.source.EventSink;
import whofs.source.Scope;
import whofs.source.WatchTarget;
import whofs.text.PathNames;

/** Makes the events for sums, whose order does not matter. A write's size is its file's growth. */
final class GrowthTranslator implements RoundTranslator {
  private static final int MAX_FILES = 16_384;
  private static final long SHARED_MICROS = 1_000_000;

  /** A file as it was at its last write. */
  private static final class Known {
    long size;
    long modified;
    long seenAt;

    /**
     * Until then its growth is nobody's own, since several processes have written to it at once.
     */
    long sharedUntil;
  }

  private final MarkedFilesystems marked;
  private final EventSink sink;
  private final List<String> realPaths;
  private final Map<String, Known> files = new LinkedHashMap<>(16, 0.75f, true);
  private final int ownPid = Posix.pid();

  /** A file that was born later, and is not known, has grown by all of its size. */
  private long forgottenUntil = Event.now();

  GrowthTranslator(Scope scope, MarkedFilesystems marked, EventSink sink) {
    this.marked = marked;
    this.sink = sink;
    this.realPaths =
        scope.paths().stream().map(path -> WatchTarget.resolve(path).realPath()).toList();
  }

  @Override
  public void translate(List<Notification> round, IntFunction<Caller> callers, boolean isDrained) {
    Map<String, Integer> writers = new HashMap<>();
    for (Notification each : round) {
      if (each.has(Notification.MODIFY) && each.object() != null) {
        writers.merge(
            each.object(), each.pid(), (one, other) -> one.equals(other) ? one : Event.UNKNOWN);
      }
    }
    for (Notification each : round) {
      String path = pathOf(each);
      if (path != null
          && each.pid() != ownPid
          && realPaths.stream().anyMatch(top -> PathNames.isWithin(path, top))) {
        Caller caller = callers.apply(each.pid());
        String key = each.object();
        if (each.has(Notification.MODIFY) && key != null && !each.has(Notification.IS_DIRECTORY)) {
          written(key, path, caller, writers.getOrDefault(key, 0) == Event.UNKNOWN);
        }
        for (Operation op : otherOperationsOf(each)) {
          sink.event(
              Event.of(op, path).directory(each.has(Notification.IS_DIRECTORY)),
              Event.now(),
              caller);
        }
      }
    }
  }

  @Override
  public void mountsChanged() {
    marked.forgetPaths();
  }

  /** Also keeps the known paths of directories true. */
  private @Nullable String pathOf(Notification notification) {
    String directory =
        notification.directory() == null ? null : marked.pathOf(notification.directory());
    if (directory == null
        && notification.has(Notification.OVERFLOW | Notification.MODIFY)
        && notification.pid() != ownPid) {
      sink.gap(1);
    }
    if (directory == null || directory.isEmpty()) {
      return null;
    }
    String path =
        notification.name().isEmpty() ? directory : PathNames.join(directory, notification.name());
    if (notification.has(Notification.IS_DIRECTORY)) {
      if (notification.has(Notification.MOVED_TO)) {
        marked.forgetPaths();
      } else if (notification.has(Notification.CREATE) && notification.object() != null) {
        marked.created(notification.object(), path);
      }
    }
    return path;
  }

  private static List<Operation> otherOperationsOf(Notification notification) {
    boolean isDirectory = notification.has(Notification.IS_DIRECTORY);
    List<Operation> operations = new ArrayList<>(2);
    BiConsumer<Integer, Operation> addIf =
        (bit, op) -> {
          if (notification.has(bit)) {
            operations.add(op);
          }
        };
    addIf.accept(Notification.OPEN, Operation.OPEN);
    addIf.accept(Notification.ACCESS, isDirectory ? Operation.READDIR : Operation.READ);
    addIf.accept(Notification.CREATE, isDirectory ? Operation.MKDIR : Operation.CREATE);
    addIf.accept(Notification.DELETE, isDirectory ? Operation.RMDIR : Operation.UNLINK);
    addIf.accept(Notification.MOVED_TO, Operation.RENAME);
    // A change of the link count is notified without a name.
    addIf.accept(notification.name().isEmpty() ? 0 : Notification.ATTRIB, Operation.SETATTR);
    return operations;
  }

  private void written(String key, String path, Caller caller, boolean isShared) {
    Effect effect;
    try (Fd file = marked.locate(key)) {
      FullStat stat = FullStat.of(file);
      if (stat.stat().isRegular()) {
        effect = growthOf(key, stat, isShared).withDeleted(stat.stat().links() == 0);
      } else if (stat.stat().type() == Stat.S_IFBLK) {
        effect = Effect.NONE;
      } else {
        return;
      }
    } catch (ErrnoException e) {
      effect = Effect.NONE.withDeleted(true);
    }
    sink.event(Event.of(Operation.WRITE, path).effect(effect), Event.now(), caller);
  }

  /**
   * The growth is 0 if an earlier stat has measured the write, and unknown if it does not tell the
   * write's size.
   */
  private Effect growthOf(String key, FullStat stat, boolean isShared) {
    Known file = files.get(key);
    if (file == null) {
      file = new Known();
      file.size =
          stat.born() != null && stat.born().micros() >= forgottenUntil ? 0 : Long.MAX_VALUE;
      files.put(key, file);
      if (files.size() > MAX_FILES) {
        Iterator<Known> oldest = files.values().iterator();
        forgottenUntil = oldest.next().seenAt;
        oldest.remove();
      }
    }
    long growth = stat.stat().size() - file.size;
    boolean isUnchanged = growth == 0 && stat.modified().micros() == file.modified;
    file.size = stat.stat().size();
    file.modified = stat.modified().micros();
    file.seenAt = Event.now();
    file.sharedUntil = isShared ? file.seenAt + SHARED_MICROS : file.sharedUntil;
    // A file that takes far less space than it grew by has got a hole.
    boolean isMeasured =
        isUnchanged || (growth > 0 && growth <= stat.allocated() + stat.blockSize());
    long measured = isMeasured ? growth : Event.UNKNOWN;
    return file.seenAt < file.sharedUntil
        ? Effect.ofGrowth(Event.UNKNOWN, measured)
        : Effect.ofGrowth(measured, Event.UNKNOWN);
  }
}
