package whofs.content;

import static whofs.text.Escapes.escape;

import java.util.ArrayDeque;
import java.util.Arrays;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;
import whofs.event.Caller;
import whofs.event.Content;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.event.Via;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.text.Names;

/**
 * Reads the text of each write back from its file, and holds the events until their text is
 * settled. One thread runs it.
 */
final class ReadBack {
  private static final long MAX_HELD_BYTES = 8 << 20;
  private static final int MAX_IN_PLACE = 64 << 10;

  /** A line without a newline is matched as it stands after this long. */
  private static final long UNFINISHED_MICROS = 1_000_000;

  private static final long GAP_PAUSE_MICROS = 1_000_000;

  /** Something that goes on once the sources have reported all that can bear on it. */
  private record Held(long micros, int bytes, Runnable release) {}

  /**
   * When {@link #poll} first saw that a path no longer leads to {@code opened}, or to any file that
   * it has opened.
   */
  private record Replaced(@Nullable FollowedFile opened, long since) {}

  private final ContentSettings settings;
  private final ContentStage.Context context;
  private final Set<String> named;
  private final Consumer<Event> out;
  private final FollowedFiles files;
  private final Deque<Held> held = new ArrayDeque<>();

  /** The named paths that lead to an unknown file. */
  private final Map<String, Replaced> replaced = new HashMap<>();

  private long heldBytes;
  private long lastGapAt;
  private long lastLossAt;

  /** {@code named} are the real paths of the files that the user named. */
  ReadBack(
      ContentSettings settings,
      ContentStage.Context context,
      OpenFile.Locator locator,
      Set<String> named,
      Consumer<Event> out) {
    this.settings = settings;
    this.context = context;
    this.named = named;
    this.out = out;
    this.files =
        new FollowedFiles(
            named,
            (path, position) -> follow(new OpenFile(path, locator), position),
            file -> hold(Event.now(), 0, file.lines::finish));
  }

  /** Opens the named files, and passes over what they hold. */
  void start() {
    for (String path : named) {
      FollowedFile file = files.add(path, 0);
      attempt(file, file::skipToEnd);
    }
  }

  void accept(Event event) {
    if (event.op() == Operation.LOST) {
      lastLossAt = Event.now();
      files.all().forEach(this::lookAfterLoss);
    } else if (event.op() == Operation.WRITE && !event.failed()) {
      written(event);
      return;
    } else if (!event.failed()) {
      updateFiles(event);
    }
    if ((event.op() == Operation.LOST || !settings.wantsLines()) && !mayBeOwnRead(event)) {
      hold(event.micros(), 0, () -> out.accept(event));
    }
  }

  /** Shows nothing more of a file into which whofs's own output goes. */
  void ignore(String path) {
    FollowedFile file = files.at(path);
    if (file != null && !file.isIgnored) {
      file.isIgnored = true;
      context.sink().warnOnce("own", escape(path) + " gets this output, so its lines are left out");
    }
  }

  /**
   * Looks at what no event tells of. Call it a few times a second, once all events from before
   * {@code reportedUntil} have been accepted.
   */
  void poll(long reportedUntil) {
    long now = Event.now();
    for (String path : settings.isTail() ? named : Set.<String>of()) {
      FollowedFile file = files.at(path);
      if (file != null && file.file.wasOpened() && file.file.isAt(path)) {
        replaced.remove(path);
        look(file);
      } else if (replacedSince(path, file, now) < reportedUntil - ContentStage.SETTLE_MICROS) {
        // No event is going to explain it.
        replaced.remove(path);
        if (file != null && file.file.wasOpened()) {
          look(file);
          files.lostName(path);
        }
        look(file != null && !file.file.wasOpened() ? file : files.add(path, 0));
      }
    }
    Predicate<String> grep = settings.grep();
    for (FollowedFile file : grep == null ? List.<FollowedFile>of() : files.all()) {
      if (grep != null && file.isSettled()) {
        file.lines.offerUnfinished(now - UNFINISHED_MICROS, grep);
      }
    }
    files.closeIdle(now);
  }

  /**
   * A file can be opened and rotated between two polls. The wait for its event then starts anew.
   */
  private long replacedSince(String path, @Nullable FollowedFile file, long now) {
    Replaced seen = new Replaced(file != null && file.file.wasOpened() ? file : null, now);
    Replaced earlier = replaced.get(path);
    if (earlier != null && Objects.equals(earlier.opened(), seen.opened())) {
      return earlier.since();
    }
    replaced.put(path, seen);
    return now;
  }

  boolean isHolding() {
    return !held.isEmpty();
  }

  /** Passes on, in order, all that was held before this time. */
  void releaseBefore(long micros) {
    while (!held.isEmpty() && held.getFirst().micros() < micros) {
      Held next = held.removeFirst();
      heldBytes -= next.bytes();
      next.release().run();
    }
  }

  void finish() {
    poll(Long.MAX_VALUE);
    releaseBefore(Long.MAX_VALUE);
    for (FollowedFile file : files.all()) {
      file.lines.finish();
      file.file.close();
    }
  }

  private FollowedFile follow(OpenFile file, long position) {
    return new FollowedFile(file, position, new Lines(out), this::holdGrowth);
  }

  private void holdGrowth(FollowedFile file, Growth growth) {
    if (growth.lookedAt - lastLossAt < ContentStage.SETTLE_MICROS) {
      growth.admitAnyone();
    }
    hold(growth.lookedAt, growth.head.length, () -> settle(file, growth));
  }

  private void hold(long micros, int bytes, Runnable release) {
    held.add(new Held(micros, bytes, release));
    heldBytes += bytes;
  }

  private void updateFiles(Event event) {
    FollowedFile file = files.at(event.path());
    String to = event.to();
    if (event.op() == Operation.CREATE || event.op() == Operation.RENAME) {
      replaced.remove(event.path());
    }
    if (event.op() == Operation.CREATE && context.mayRead().test(event.path())) {
      if (file == null || (file.file.wasOpened() && !file.file.isAt(event.path()))) {
        files.lostName(event.path());
        files.add(event.path(), 0);
      }
    } else if (event.op() == Operation.RENAME && to != null) {
      FollowedFile moved = files.renamed(event.path(), to);
      if (moved != null) {
        look(moved);
      }
    } else if (event.op() == Operation.UNLINK && file != null) {
      if (file.file.isOpen()) {
        look(file);
      }
      files.lostName(event.path());
    } else if (event.op() == Operation.TRUNCATE && file != null) {
      file.truncated(event.micros(), event.size());
    }
  }

  private void written(Event event) {
    Write write = new Write(event);
    FollowedFile known = files.of(event);
    if (event.content().hasText() || (known == null && !context.mayRead().test(event.path()))) {
      hold(event.micros(), 0, () -> passOn(event));
      return;
    }
    long start = write.hasPlace() ? event.offset() : event.effect().sizeBefore();
    FollowedFile file = known != null ? known : files.add(event.path(), Math.max(start, 0));
    int inPlaceBytes =
        settings.isTail() ? 0 : settings.wantsLines() ? MAX_IN_PLACE : Content.MAX_DATA;
    if (known == null && start == Event.UNKNOWN) {
      write.isSpoilt = true;
      attempt(file, file::skipToEnd);
    } else if (write.hasPlace()) {
      attempt(file, () -> file.addPlaced(write, MAX_HELD_BYTES - heldBytes, inPlaceBytes));
    } else {
      attempt(file, () -> file.addNotified(write, MAX_HELD_BYTES - heldBytes));
    }
    hold(event.micros(), write.data.length, () -> release(file, write));
  }

  /** Passes on a write that needs no reading. One to a socket or a FIFO has come with its text. */
  private void passOn(Event write) {
    String data = write.content().data();
    if (!settings.wantsLines()) {
      out.accept(write.withContent(data == null ? Content.NONE : textOf(Names.encode(data))));
    } else if (data != null) {
      addAlone(write.withContent(Content.NONE), Names.encode(data));
    }
  }

  private static Content textOf(byte[] bytes) {
    return Content.NONE.withText(Lines.dataOf(bytes), null);
  }

  /** Makes lines of bytes that nothing comes before or after. */
  private void addAlone(Event write, byte[] bytes) {
    Lines lines = new Lines(out);
    lines.add(write, List.of(write.caller()), write.offset(), bytes);
    lines.finish();
  }

  private void release(FollowedFile file, Write write) {
    file.release(write);
    boolean isUnread = write.isUnread() || !file.file.wasOpened();
    if (!settings.wantsLines()) {
      boolean hasData = !isUnread && !file.isIgnored && write.data.length > 0;
      out.accept(
          hasData
              ? write.event.withContent(
                  write.event.content().withText(Lines.dataOf(write.data), null))
              : write.event);
    } else if (isUnread && !file.isIgnored) {
      markUnread(file);
    } else if (write.readAt != 0 && !file.isIgnored) {
      addAlone(write.event, write.data);
    }
  }

  private void settle(FollowedFile file, Growth growth) {
    if (growth.isCancelled) {
      return;
    }
    try {
      files.use(file);
      file.settle(
          growth, (write, possible, at, piece) -> add(file, growth, write, possible, at, piece));
    } catch (ErrnoException e) {
      markUnread(file);
    }
  }

  private void add(
      FollowedFile file,
      Growth growth,
      @Nullable Write write,
      List<Caller> possible,
      long at,
      byte[] piece) {
    if (!settings.wantsLines()) {
      if (write != null) {
        write.keep(piece);
        write.event = possible.size() > 1 ? Lines.byOneOf(write.event, possible) : write.event;
      }
      return;
    }
    // A writer that goes on at its old offset after a truncation leaves a hole, which reads as
    // NULs.
    int hole = 0;
    while (hole < piece.length && piece[hole] == 0 && (write == null || !write.hasPlace())) {
      hole++;
    }
    byte[] text = hole == 0 ? piece : Arrays.copyOfRange(piece, hole, piece.length);
    boolean isBinary = Lines.hasNul(text, 0, text.length);
    file.isIgnored |=
        isBinary && settings.isTail() && !named.contains(file.file.path) && file.isBinary();
    file.hasHadText |= !isBinary && text.length > 0;
    if (file.isIgnored) {
      return;
    }
    Event event =
        write != null
            ? write.event
            : Event.of(Operation.WRITE, file.file.path)
                .build(growth.lookedAt, Caller.UNKNOWN, context.origin());
    if (settings.wantsData()) {
      event = event.withContent(textOf(text));
    }
    if (isBinary) {
      Lines.joinBinaryLines(text);
    }
    file.lines.add(event, write != null && write.isSpoilt ? List.of() : possible, at + hole, text);
    if (isBinary && text[text.length - 1] == 0) {
      file.lines.finish();
    }
  }

  private void markUnread(FollowedFile file) {
    if (Event.now() - lastGapAt > GAP_PAUSE_MICROS) {
      lastGapAt = Event.now();
      context
          .sink()
          .warnOnce(
              "unread",
              "a write to "
                  + escape(file.file.path)
                  + " could not be read back, so its lines are missing; such a gap is marked as 1 lost");
      out.accept(Event.lost(1, context.origin()));
    }
  }

  /** inotify names nobody, and so cannot tell whofs's own reading from another's. */
  private boolean mayBeOwnRead(Event event) {
    boolean mayBe =
        event.origin().via() == Via.INOTIFY
            && (event.op() == Operation.OPEN
                || event.op() == Operation.READ
                || (event.op() == Operation.RELEASE && !event.writable()))
            && files.at(event.path()) != null;
    if (mayBe) {
      context
          .sink()
          .warnOnce(
              "reads",
              "inotify cannot tell who reads, so opens and reads of the files that --data reads are left out");
    }
    return mayBe;
  }

  private void lookAfterLoss(FollowedFile file) {
    file.eventsWereLost();
    look(file);
  }

  private void look(FollowedFile file) {
    attempt(file, () -> file.look(MAX_HELD_BYTES - heldBytes));
  }

  private interface Reading {
    void run() throws ErrnoException;
  }

  /** A file that has gone needs no warning here, since its writes are marked as unread. */
  private void attempt(FollowedFile file, Reading reading) {
    try {
      if (!file.isIgnored) {
        files.use(file);
        reading.run();
      }
    } catch (ErrnoException e) {
      if (!e.isMissing() && !e.is(Errno.ESTALE)) {
        context
            .sink()
            .warnOnce(
                "read " + e.errno(),
                "cannot read "
                    + escape(file.file.path)
                    + ": "
                    + e.getMessage()
                    + "; what is written to it, and to others like it, is not shown");
      }
    }
  }
}
