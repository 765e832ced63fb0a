package whofs.relay;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import whofs.event.Caller;
import whofs.event.Content;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.process.LruMap;
import whofs.process.Proc;
import whofs.source.Tap;

/**
 * Finds senders by the text of their messages, which a {@link Tap} captures on the channels that a
 * file's writers read. The source's thread adds the messages, so every method is synchronized.
 *
 * <p>The capture starts only when a writer is known, which is too late for a brief pipeline. There
 * the sender is whoever has written to the pipe that the relay has read.
 */
public final class TappedSenders implements Senders {
  private static final int MAX_READERS = 256;
  private static final int MAX_PIPES = 4096;
  private static final int MAX_CANDIDATES = 8;
  private static final long RESCAN_MICROS = 2_000_000;

  /** A program that is not known as a relay is taken for none after so many lines of its own. */
  private static final int TRIAL_LINES = 50;

  /** A process whose input is captured. */
  private static final class Reader {
    final Set<Long> channels = new HashSet<>();
    int depth;
    long scannedAt;
    int ownLines;
    boolean hasRelayed;
  }

  private final Tap tap;
  private final Messages messages = new Messages();
  private final Map<Integer, Reader> readers = new LinkedHashMap<>();
  private final Map<Long, Integer> depthsByChannel = new HashMap<>();
  private final Map<Long, List<Caller>> writersByPipe = new LruMap<>(MAX_PIPES);
  private final Map<Integer, Set<Long>> pipesByReader = new LruMap<>(MAX_PIPES);

  /** The relays that have sent to a captured channel, with their distance from the file. */
  private final Map<Caller, Integer> upstream = new HashMap<>();

  public TappedSenders(Tap tap) {
    this.tap = tap;
  }

  /** Starts the capture for the present writers, and for a syslog daemon that is set to write. */
  public synchronized void start(List<String> paths, List<Integer> writers) {
    tap.listen(this::accept);
    for (int pid : Proc.pids()) {
      String comm = Proc.comm(pid);
      if (writers.contains(pid)
          || (Relays.isSyslogDaemon(comm)
              && paths.stream().anyMatch(path -> Relays.mayWrite(pid, path)))) {
        follow(pid, comm, 1);
      }
    }
  }

  @Override
  public synchronized void notice(Event event) {
    if (event.op() == Operation.LOST) {
      // A lost message may have had the same text as one that came.
      messages.clear();
      writersByPipe.values().forEach(Caller.UNKNOWN::addTo);
    } else if (event.op() == Operation.WRITE && event.caller().pid() != Event.UNKNOWN) {
      follow(event.caller().pid(), event.caller().comm(), 1);
    }
    followUpstream();
  }

  @Override
  public synchronized void tidy(long doneUntil) {
    followUpstream();
    messages.dropExpired(doneUntil);
  }

  @Override
  public synchronized Event addTo(Event event) {
    Content content = event.content();
    String text = content.line() != null ? content.line() : content.data();
    if (text == null || event.caller().pid() == Event.UNKNOWN) {
      return event;
    }
    List<Content> origins = new ArrayList<>();
    for (String line : content.line() != null ? List.of(text) : text.lines().toList()) {
      origins.add(trace(line, event.micros(), List.of(event.caller()), event.path()));
    }
    return event.withContent(
        common(origins, event.caller()).withText(content.data(), content.line()));
  }

  /** What holds for every line of one write. */
  private static Content common(List<Content> origins, Caller writer) {
    if (origins.stream().allMatch(origin -> origin.relays().isEmpty())) {
      return Content.NONE;
    }
    if (origins.size() == 1) {
      return origins.get(0);
    }
    List<Caller> senders = new ArrayList<>();
    origins.forEach(origin -> origin.origins().forEach(each -> each.addTo(senders)));
    if (origins.stream().anyMatch(origin -> origin.origins().isEmpty())) {
      senders.clear();
    }
    return Content.NONE.from(
        senders, senders.size() == 1 ? origins.get(0).relays() : List.of(writer));
  }

  /** Follows a text back from the first of these processes, which sent it on at the given time. */
  private Content trace(String text, long micros, List<Caller> through, String path) {
    Caller first = through.get(0);
    Reader reader = readers.get(first.pid());
    Messages.Match match =
        reader == null ? null : messages.take(text, reader.channels, micros, path);
    if (reader != null) {
      reader.hasRelayed |= match != null;
      if (match == null
          && !reader.hasRelayed
          && !Relays.isRelay(first.comm())
          && ++reader.ownLines == TRIAL_LINES) {
        release(reader);
      }
    }
    List<Caller> senders = match != null ? match.senders() : writersOfInput(first);
    if (senders.isEmpty() && !Relays.isCollector(first.comm()) && !readsAPipe(first)) {
      return through.size() == 1
          ? Content.NONE
          : Content.NONE.from(List.of(first), through.subList(1, through.size()));
    }
    if (senders.size() != 1
        || !Relays.isRelay(senders.get(0).comm())
        || through.size() == PipeSenders.MAX_RELAYS) {
      return Content.NONE.from(senders.size() > MAX_CANDIDATES ? List.of() : senders, through);
    }
    return trace(
        match != null ? match.message().text : text,
        match != null ? match.message().micros : micros,
        Stream.concat(senders.stream(), through.stream()).toList(),
        path);
  }

  private boolean readsAPipe(Caller process) {
    return Relays.isFilter(process.comm()) && pipesByReader.containsKey(process.pid());
  }

  private List<Caller> writersOfInput(Caller process) {
    List<Caller> writers = new ArrayList<>();
    for (long pipe :
        readsAPipe(process)
            ? pipesByReader.getOrDefault(process.pid(), Set.of())
            : Set.<Long>of()) {
      writersByPipe
          .getOrDefault(pipe, List.of(Caller.UNKNOWN))
          .forEach(each -> each.addTo(writers));
    }
    return writers.contains(Caller.UNKNOWN) ? List.of() : writers;
  }

  private synchronized void accept(Tap.Message message) {
    Caller caller = message.caller();
    Reader reader = readers.get(caller.pid());
    switch (message.kind()) {
      case BIRTH -> {
        pipesByReader.remove(caller.pid());
        if (reader != null) {
          readers.remove(caller.pid());
          release(reader);
        }
      }
      case READER -> {
        if (Relays.isFilter(caller.comm())) {
          pipesByReader
              .computeIfAbsent(caller.pid(), unused -> new HashSet<>())
              .add(message.channel());
        }
        if (reader != null && reader.ownLines < TRIAL_LINES) {
          capture(reader, message.channel());
        }
      }
      case WRITER -> {
        List<Caller> writers =
            writersByPipe.computeIfAbsent(message.channel(), unused -> new ArrayList<>(1));
        (writers.size() < MAX_CANDIDATES ? caller : Caller.UNKNOWN).addTo(writers);
      }
      case TEXT, DATAGRAM -> {
        messages.add(message);
        int depth = depthsByChannel.getOrDefault(message.channel(), PipeSenders.MAX_RELAYS);
        if (Relays.isRelay(caller.comm()) && reader == null && depth < PipeSenders.MAX_RELAYS) {
          upstream.put(caller, depth + 1);
        }
      }
    }
  }

  private void followUpstream() {
    Map<Caller, Integer> found = Map.copyOf(upstream);
    upstream.clear();
    found.forEach((relay, depth) -> follow(relay.pid(), relay.comm(), depth));
  }

  /** Captures what a process reads. Only a known relay's sockets are taken to carry lines. */
  private void follow(int pid, @Nullable String comm, int depth) {
    Reader reader = readers.computeIfAbsent(pid, unused -> new Reader());
    long now = Event.now();
    if (now - reader.scannedAt < RESCAN_MICROS || reader.ownLines >= TRIAL_LINES) {
      return;
    }
    reader.depth = reader.scannedAt == 0 ? depth : Math.min(reader.depth, depth);
    boolean isNew = reader.scannedAt == 0;
    reader.scannedAt = now;
    Relays.pipesOf(pid).forEach(pipe -> capture(reader, Tap.channelOf(pipe.stat())));
    if (Relays.isCollector(comm)) {
      Relays.socketsOf(pid).forEach(socket -> capture(reader, socket));
    }
    if (isNew
        && Relays.isSyslogDaemon(comm)
        && reader.channels.contains(Journal.forwardingChannel())) {
      Proc.pids().stream()
          .filter(other -> Relays.isJournal(Proc.comm(other)))
          .forEach(journal -> follow(journal, Proc.comm(journal), depth + 1));
    }
    if (readers.size() > MAX_READERS) {
      readers.entrySet().stream()
          .filter(entry -> Proc.comm(entry.getKey()) == null)
          .findFirst()
          .or(() -> readers.entrySet().stream().findFirst())
          .map(Map.Entry::getKey)
          .map(readers::remove)
          .ifPresent(this::release);
    }
  }

  private void capture(Reader reader, long channel) {
    if (reader.channels.add(channel)) {
      depthsByChannel.merge(channel, reader.depth, Math::min);
      tap.capture(channel, true);
    }
  }

  private void release(Reader reader) {
    List<Long> channels = List.copyOf(reader.channels);
    reader.channels.clear();
    for (long channel : channels) {
      if (readers.values().stream().noneMatch(other -> other.channels.contains(channel))) {
        depthsByChannel.remove(channel);
        tap.capture(channel, false);
      }
    }
  }
}
