package whofs.relay;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import whofs.event.Caller;
import whofs.event.Content;
import whofs.process.LruMap;
import whofs.source.Tap;

/** The messages that were lately sent to relays, by their text. */
final class Messages {
  private static final long MAX_CHARACTERS = 6 << 20;
  private static final int CHARACTERS_PER_MESSAGE = 128;
  private static final int MAX_UNFINISHED = 256;
  private static final long UNUSED_MICROS = 10_000_000;

  /** A relay can write one message to several files, so a used message stays for a moment. */
  private static final long USED_MICROS = 500_000;

  /** One line that a process has sent. */
  static final class Sent {
    final long micros;
    final Caller caller;
    final String text;
    private final long channel;
    private final List<String> bodies;
    private final List<String> usedFor = new ArrayList<>(1);

    /** Those who sent the same text at once, so that either line may be theirs. */
    private List<Caller> rivals = List.of();

    private long expiresAt;

    private Sent(Tap.Message message, String text, List<String> bodies) {
      this.micros = message.micros();
      this.caller = message.caller();
      this.channel = message.channel();
      this.text = text;
      this.bodies = bodies.stream().distinct().toList();
      this.expiresAt = micros + UNUSED_MICROS;
    }

    private long weight() {
      return CHARACTERS_PER_MESSAGE + (long) text.length() * bodies.size();
    }
  }

  /** The oldest message that fits, and all the processes that may have sent the line. */
  record Match(Sent message, List<Caller> senders) {}

  private record Stream(long channel, int pid) {}

  private final Map<String, Set<Sent>> byBody = new HashMap<>();
  private final Set<Sent> all = new LinkedHashSet<>();
  private final Deque<Sent> used = new ArrayDeque<>();
  private final Map<Stream, String> unfinished = new LruMap<>(MAX_UNFINISHED);
  private long characters;

  void add(Tap.Message message) {
    if (message.kind() == Tap.Kind.DATAGRAM) {
      keep(new Sent(message, message.text(), Bodies.ofDatagram(message.text())));
      return;
    }
    Stream stream = new Stream(message.channel(), message.caller().pid());
    String text = Objects.requireNonNullElse(unfinished.remove(stream), "") + message.text();
    int from = 0;
    for (int end = text.indexOf('\n'); end >= 0; end = text.indexOf('\n', from)) {
      String line = text.substring(from, end);
      keep(new Sent(message, line, Bodies.ofStreamLine(line)));
      from = end + 1;
    }
    if (from < text.length() && text.length() - from < Content.MAX_DATA) {
      unfinished.put(stream, text.substring(from));
    }
  }

  /**
   * Finds the message that a relay has passed on, and marks it as used for a file.
   *
   * @param channels those that the relay reads
   * @param micros when it passed the text on
   */
  @Nullable Match take(String output, Set<Long> channels, long micros, String path) {
    for (String body : Bodies.inOutput(output)) {
      List<Sent> fitting = new ArrayList<>();
      List<Caller> senders = new ArrayList<>();
      for (Sent sent : byBody.getOrDefault(body, Set.of())) {
        if (sent.micros <= micros
            && channels.contains(sent.channel)
            && !sent.usedFor.contains(path)) {
          fitting.add(sent);
          sent.caller.addTo(senders);
        }
      }
      if (!fitting.isEmpty()) {
        Sent oldest = fitting.get(0);
        oldest.rivals.forEach(rival -> rival.addTo(senders));
        if (senders.size() > 1) {
          fitting.forEach(sent -> sent.rivals = senders);
        }
        oldest.usedFor.add(path);
        oldest.expiresAt = micros + USED_MICROS;
        used.add(oldest);
        return new Match(oldest, senders);
      }
    }
    return null;
  }

  /** Messages age by the time of the lines, so that none is lost while whofs lags behind. */
  void dropExpired(long now) {
    while (!used.isEmpty() && used.getFirst().expiresAt < now) {
      drop(used.removeFirst());
    }
    while (!all.isEmpty() && all.iterator().next().expiresAt < now) {
      drop(all.iterator().next());
    }
  }

  void clear() {
    List.copyOf(all).forEach(this::drop);
    used.clear();
    unfinished.clear();
  }

  private void keep(Sent sent) {
    all.add(sent);
    sent.bodies.forEach(
        body -> byBody.computeIfAbsent(body, unused -> new LinkedHashSet<>(2)).add(sent));
    characters += sent.weight();
    while (characters > MAX_CHARACTERS) {
      drop(all.iterator().next());
    }
  }

  private void drop(Sent sent) {
    if (all.remove(sent)) {
      characters -= sent.weight();
      for (String body : sent.bodies) {
        byBody.computeIfPresent(
            body, (unused, same) -> same.remove(sent) && same.isEmpty() ? null : same);
      }
    }
  }
}
