package whofs.relay;

import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import java.util.stream.Stream;
import whofs.event.Caller;
import whofs.event.Content;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.holders.OpenItem;
import whofs.process.Attribution;
import whofs.process.LruMap;
import whofs.process.Proc;
import whofs.process.ProcessStatus;
import whofs.source.EventSink;
import whofs.text.Escapes;

/**
 * Finds senders from /proc alone, and reads no text. A process is named only if it alone can write
 * to the one pipe that the relay reads. Otherwise those who can are candidates.
 */
public final class PipeSenders implements Senders {
  static final int MAX_RELAYS = 3;

  private static final int MAX_CANDIDATES = 8;
  private static final long MAX_AGE = TimeUnit.SECONDS.toNanos(1);

  /** Searching /proc may take one part in this many of the time, so that no event is lost to it. */
  private static final int SEARCH_SHARE = 10;

  private static final long SEARCH_BURST = TimeUnit.MILLISECONDS.toNanos(500);

  private record Found(Content origin, long time) {}

  private final Map<Integer, Found> byWriter = new LruMap<>(256);
  private final Consumer<String> hints;
  private final String advice;
  private long searchDebtUntil = System.nanoTime();

  /** {@code advice} says what would name a sender that /proc cannot. */
  public PipeSenders(EventSink sink, String advice) {
    this.hints = hint -> sink.warnOnce("relay", hint);
    this.advice = advice;
  }

  @Override
  public synchronized Event addTo(Event event) {
    Caller writer = event.caller();
    if (event.op() != Operation.WRITE || event.failed() || !Relays.isRelay(writer.comm())) {
      return event;
    }
    Content origin = originOf(writer);
    if (origin.sender() == null && !origin.relays().isEmpty()) {
      hints.accept(
          Escapes.escape(writer.name()) + " passes on the text of other processes; " + advice);
    }
    return event.withContent(origin.withText(event.content().data(), event.content().line()));
  }

  /** Searches early, since a pipeline may be gone by the time that its lines are settled. */
  @Override
  public synchronized void notice(Event event) {
    if (event.op() == Operation.WRITE && Relays.isRelay(event.caller().comm())) {
      originOf(event.caller());
    }
  }

  private Content originOf(Caller writer) {
    long start = System.nanoTime();
    Found known = byWriter.get(writer.pid());
    if (known != null && start - known.time() < MAX_AGE) {
      return known.origin();
    }
    if (searchDebtUntil - start > SEARCH_BURST) {
      return Content.NONE;
    }
    Content origin = search(List.of(writer));
    searchDebtUntil = Math.max(searchDebtUntil, start) + SEARCH_SHARE * (System.nanoTime() - start);
    byWriter.put(writer.pid(), new Found(origin, System.nanoTime()));
    return origin;
  }

  private static Content search(List<Caller> relays) {
    Caller first = relays.get(0);
    boolean isFilter = Relays.isFilter(first.comm());
    List<OpenItem> pipes =
        Relays.isSyslogDaemon(first.comm()) || Relays.isJournal(first.comm())
            ? List.of()
            : Relays.pipesOf(first.pid()).stream()
                .filter(pipe -> !isFilter || isInputOf(first, pipe))
                .toList();
    if (pipes.isEmpty()) {
      List<Caller> others = relays.subList(1, relays.size());
      return isFilter
          ? others.isEmpty() ? Content.NONE : Content.NONE.from(List.of(first), others)
          : Content.NONE.among(List.of(), relays);
    }
    List<Integer> pids = Relays.writersOf(pipes);
    List<Caller> writers =
        pids.size() > MAX_CANDIDATES
            ? List.of()
            : pids.stream().map(Attribution::callerNow).toList();
    // Anyone may open a FIFO by its name for a moment.
    if (writers.size() != 1
        || !isFilter
        || pipes.size() > 1
        || !pipes.get(0).link().startsWith("pipe:")
        || !isHeadOfPipeline(pids.get(0), first.pid())) {
      return Content.NONE.among(writers, relays);
    }
    Caller sender = writers.get(0);
    return Relays.isFilter(sender.comm()) && relays.size() < MAX_RELAYS
        ? search(Stream.concat(Stream.of(sender), relays.stream()).toList())
        : Content.NONE.from(writers, relays);
  }

  /** cat and logger leave their stdin alone if they are given a file or a message. */
  private static boolean isInputOf(Caller filter, OpenItem pipe) {
    if (!pipe.role().equals("0")) {
      return !pipe.link().startsWith("pipe:");
    }
    String arguments = Objects.requireNonNullElse(Proc.read(filter.pid(), "cmdline"), "");
    return switch (Objects.requireNonNullElse(filter.comm(), "")) {
      case "cat" -> arguments.matches("[^\0]*+\0(-[^\0]*+\0)*+");
      case "logger" -> arguments.matches("[^\0]*+\0(-[tpu]\0[^\0]*+\0|-[^\0]*+\0)*+");
      default -> true;
    };
  }

  /**
   * Whether a pipe's only holder is the process that the pipe was made for, so that any earlier
   * writer was its own command. A daemon that has merely inherited the pipe from a start script is
   * not the relay's sibling or parent, or has written nothing.
   */
  private static boolean isHeadOfPipeline(int holder, int relay) {
    ProcessStatus own = ProcessStatus.of(holder);
    ProcessStatus other = ProcessStatus.of(relay);
    return own != null
        && other != null
        && (other.parentPid() == holder || other.parentPid() == own.parentPid())
        && Proc.ioCounter(holder, "io", "wchar") != 0;
  }
}
