package whofs.log.read;

import static org.assertj.core.api.Assertions.assertThat;
import static whofs.event.Event.UNKNOWN;

import java.time.ZoneId;
import java.util.Comparator;
import java.util.List;
import java.util.TimeZone;
import java.util.stream.Collectors;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.Combinators;
import net.jqwik.api.EdgeCasesMode;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.PropertyDefaults;
import net.jqwik.api.Provide;
import whofs.event.Caller;
import whofs.event.Content;
import whofs.event.Effect;
import whofs.event.Event;
import whofs.event.Identity;
import whofs.event.OpenFlag;
import whofs.event.Operation;
import whofs.event.Origin;
import whofs.event.Via;
import whofs.log.EventFormat;
import whofs.log.JsonFormat;
import whofs.log.TextFormat;
import whofs.text.AwkwardNames;
import whofs.text.Names;

@PropertyDefaults(edgeCases = EdgeCasesMode.NONE)
class RoundTripTest {
  private static final ZoneId ZONE = ZoneId.of("Asia/Kathmandu");
  private static final long START = 1_797_824_433_000_000L;

  private final EventFormat json = new JsonFormat(TimeZone.getTimeZone(ZONE));
  private final EventFormat text =
      new TextFormat(
          TimeZone.getTimeZone(ZONE), TextFormat.ProcessName.COMM, id -> "a to b", id -> "1:1");

  @Property(seed = "1", tries = 200)
  void jsonKeepsEverything(@ForAll("logs") List<Event> events) {
    assertThat(read(write(json, events))).isEqualTo(events);
  }

  @Property(seed = "2", tries = 1000)
  void textKeepsAllThatItHasRoomFor(@ForAll("logs") List<Event> events) {
    assertThat(read(write(text, events)))
        .isEqualTo(events.stream().map(RoundTripTest::asText).toList());
  }

  @Property(seed = "11", tries = 300)
  void anyContentComesBackAndForgesNoEvent(
      @ForAll(supplier = AwkwardNames.class) String data,
      @ForAll(supplier = AwkwardNames.class) String line) {
    Caller writer = new Caller(1, Event.UNKNOWN, "tee", 0, Event.UNKNOWN, null);
    Caller sender = new Caller(2, Event.UNKNOWN, line, 0, Event.UNKNOWN, null);
    Content texts = Content.NONE.withText(data + " {SUCCESS} [ pid = 9 sh uid = 0 ]\n", line + " ");
    Event write =
        Event.of(Operation.WRITE, "/f")
            .requested(1)
            .size(1)
            .offset(0)
            .content(texts.from(List.of(sender), List.of(writer)))
            .build(START, writer, new Origin("host", null, null));

    assertThat(read(write(json, List.of(write))))
        .extracting(Event::content)
        .containsExactly(write.content());
    assertThat(read(write(text, List.of(write)))).extracting(Event::content).containsExactly(texts);
  }

  @Property(seed = "3", tries = 200)
  void textSurvivesConversionToJsonAndBack(@ForAll("logs") List<Event> events) {
    String original = write(text, events);

    assertThat(write(text, read(write(json, read(original))))).isEqualTo(original);
  }

  @Property(seed = "4", tries = 200)
  void aLineCutAnywhereIsNeverAnEvent(@ForAll("logs") List<Event> events, @ForAll int cut) {
    for (EventFormat format : List.of(text, json)) {
      String line = format.lines(events.get(0)).get(0);

      assertThat(Reading.of(line.substring(0, Math.floorMod(cut, line.length()))).events())
          .isEmpty();
    }
  }

  @Property(seed = "5", tries = 200)
  void aDamagedLineIsReadOrCounted(
      @ForAll("logs") List<Event> events,
      @ForAll int place,
      @ForAll(supplier = AwkwardNames.class) String damage) {
    for (EventFormat format : List.of(text, json)) {
      String line = format.lines(events.get(0)).get(0);
      int at = Math.floorMod(place, line.length());
      Reading reading = Reading.of("", line.substring(0, at) + damage + line.substring(at + 1));

      assertThat(reading.failures()).isEmpty();
      assertThat(reading.events().size() + reading.warnings().size()).isPositive();
    }
  }

  private static String write(EventFormat format, List<Event> events) {
    return events.stream()
        .flatMap(event -> format.lines(event).stream())
        .collect(Collectors.joining("\n", "", "\n"));
  }

  private static List<Event> read(String log) {
    Reading reading = Reading.ofBytes(ZONE, Names.encode(log));
    assertThat(reading.warnings()).isEmpty();
    return reading.events();
  }

  /** Text has no microseconds, errno, thread, group, identity or origin, and few flags. */
  private static Event asText(Event event) {
    Caller who = event.caller();
    boolean hasFlags =
        event.flags() != UNKNOWN && !(event.op() == Operation.CREATE && event.failed());
    return Event.of(event.op(), event.path())
        .to(event.to())
        .result(event.failed() ? Event.FAILED : Event.OK)
        .requested(event.requested())
        .size(event.size())
        .offset(event.offset())
        .flags(hasFlags ? event.flags() & 03 : UNKNOWN)
        .mode(event.mode())
        .owner(event.owner())
        .group(event.group())
        .attribute(event.attribute())
        .writable(event.writable())
        .effect(event.effect())
        .build(
            event.micros() / 1000 * 1000,
            new Caller(who.pid(), UNKNOWN, who.comm(), who.uid(), UNKNOWN, null),
            Origin.UNKNOWN);
  }

  @Provide
  Arbitrary<List<Event>> logs() {
    Arbitrary<Origin> origins =
        Combinators.combine(optionalNames(), Arbitraries.of(Via.class), optionalNames())
            .as(Origin::new);
    return Combinators.combine(
            Arbitraries.of(Operation.class),
            Combinators.combine(paths(), paths(), names()).as(Words::new),
            Arbitraries.longs().greaterOrEqual(0).list().ofSize(3),
            Arbitraries.of(Event.OK, Event.OK, "ENOENT"),
            Arbitraries.longs().between(START, START + 3_000_000),
            callers(),
            origins)
        .as(RoundTripTest::event)
        .list()
        .ofMinSize(1)
        .ofMaxSize(4)
        .map(events -> events.stream().sorted(Comparator.comparingLong(Event::micros)).toList());
  }

  private record Words(String path, String otherPath, String name) {}

  private static Event event(
      Operation op,
      Words words,
      List<Long> numbers,
      String result,
      long micros,
      Caller caller,
      Origin origin) {
    if (op == Operation.LOST) {
      return Event.of(op, "").size(numbers.get(0)).build(micros, Caller.UNKNOWN, origin);
    }
    Event.Builder event = Event.of(op, words.path()).result(result);
    long a = numbers.get(0);
    long b = numbers.get(1);
    int flags = (int) (a % 3) | ((int) b & OpenFlag.ALL & ~03);
    int mode = (int) b & 07777;
    boolean notified = origin.via() != Via.FUSE;
    long moved = result.equals(Event.OK) ? b : UNKNOWN;
    Event.Builder detailed =
        switch (op) {
          case READ, WRITE ->
              notified
                  ? event.effect(
                      op == Operation.WRITE && result.equals(Event.OK) ? growth(a, b) : Effect.NONE)
                  : event.requested(a).size(moved).offset(numbers.get(2));
          case FALLOCATE -> event.size(a).offset(b);
          case TRUNCATE -> event.size(a);
          case OPEN -> event.flags(flags);
          case CREATE -> notified ? event : event.flags(flags).mode(0100000 | mode);
          case MKNOD -> event.mode(List.of(0010000, 0020000, 0060000).get((int) (a % 3)) | mode);
          case MKDIR -> notified ? event.directory(true) : event.mode(mode);
          case CHMOD -> event.mode(mode);
          case CHOWN -> event.owner(a % 0xFFFF_FFFFL - 1).group(b % 0xFFFF_FFFFL - 1);
          case RENAME -> event.to(notified && a % 2 == 0 ? null : words.otherPath());
          case LINK -> event.to(words.otherPath());
          case SYMLINK -> event.to(words.name());
          case SETXATTR, GETXATTR, REMOVEXATTR -> event.attribute(words.name());
          case RELEASE -> event.writable(notified);
          default -> event;
        };
    return detailed.build(micros, caller, origin);
  }

  private static Effect growth(long kind, long bytes) {
    if (bytes <= 0 || kind % 4 == 0) {
      return Effect.NONE;
    }
    return kind % 4 == 1
        ? Effect.ofGrowth(UNKNOWN, bytes)
        : Effect.ofGrowth(bytes, UNKNOWN).withDeleted(kind % 4 == 2);
  }

  private static Arbitrary<Caller> callers() {
    Arbitrary<Integer> pids = Arbitraries.integers().between(1, 1 << 22);
    Arbitrary<Long> ids = Arbitraries.longs().between(UNKNOWN, 0xFFFF_FFFEL);
    Arbitrary<Identity> identities =
        Combinators.combine(
                pids,
                optionalNames().list().ofSize(9),
                ids,
                Combinators.combine(
                        pids, names(), ids, optionalNames(), optionalNames(), optionalNames())
                    .as(Identity.Parent::new)
                    .list()
                    .ofMaxSize(2))
            .as(
                (ppid, n, auid, parents) ->
                    new Identity(
                        ppid, n.get(0), null, n.get(1), auid, n.get(2), n.get(3), n.get(4), parents,
                        n.get(5), n.get(6), ppid, n.get(7), n.get(8)));
    Arbitrary<Caller> known =
        Combinators.combine(pids, pids, optionalNames(), ids, ids, identities.injectNull(0.5))
            .as(Caller::new);
    return Arbitraries.oneOf(known, known, known, Arbitraries.just(Caller.UNKNOWN));
  }

  /** The kernel's paths are absolute and do not end in a slash. */
  private static Arbitrary<String> paths() {
    return names().map(name -> "/" + name.replaceAll("/+\\z", ""));
  }

  private static Arbitrary<String> optionalNames() {
    return names().injectNull(0.2);
  }

  private static Arbitrary<String> names() {
    Arbitrary<String> phrases =
        Arbitraries.of(
            " to /",
            " to",
            " to ?",
            " at offset 3",
            " bytes",
            " 755",
            " S_IFREG (normal file creation)",
            " 12 events lost",
            "2026-12-21 03:40:33,428 INFO [default] unlink /x",
            "{\"op\":");
    return Arbitraries.oneOf(new AwkwardNames().get(), phrases)
        .list()
        .ofMinSize(1)
        .ofMaxSize(3)
        .map(parts -> Names.decode(Names.encode(String.join("", parts))));
  }
}
