package whofs.source.ebpf;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.tuple;

import java.util.List;
import net.jqwik.api.Assume;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.constraints.IntRange;
import net.jqwik.api.constraints.LongRange;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.event.Origin;
import whofs.event.Ownership;
import whofs.linux.Errno;
import whofs.source.ebpf.TraceRecord.Kind;

class DecoderTest {
  private static final Ownership BEFORE = new Ownership(0104755, 0, 0);
  private static final Ownership AFTER = new Ownership(0100755, 33, 34);

  @Property(seed = "1")
  void everyRecordGivesEventsWithItsResult(
      @ForAll Kind kind,
      @ForAll @IntRange(max = 40) int errno,
      @ForAll int flags,
      @ForAll @IntRange(max = 31) int marks) {
    Assume.that(kind.compareTo(Kind.CGROUP) < 0);

    assertThat(decode(new Records(kind).call(-errno, 0, 0).flags(flags).marks(marks)))
        .isNotEmpty()
        .extracting(Event::result)
        .containsOnly(errno == 0 ? Event.OK : Errno.name(errno));
  }

  @Property(seed = "2")
  void aTransferKeepsItsNumbers(
      @ForAll @LongRange long moved, @ForAll @LongRange long asked, @ForAll @LongRange long at) {
    assertThat(decode(new Records(Kind.WRITE).call(moved, asked, at)))
        .extracting(Event::op, Event::size, Event::requested, Event::offset)
        .containsExactly(tuple(Operation.WRITE, moved, asked, at));
  }

  @ParameterizedTest
  @CsvSource({"-28, ENOSPC, 10, 5", "-512, EINTR, 10, 5", "-529, ok, -1, -1"})
  void aTransferWithoutACountHasNoSize(long returned, String result, long requested, long offset) {
    assertThat(decode(new Records(Kind.READ).call(returned, 10, 5)))
        .extracting(Event::result, Event::size, Event::requested, Event::offset)
        .containsExactly(tuple(result, -1L, requested, offset));
  }

  @ParameterizedTest
  @CsvSource({
    "1, CHMOD",
    "2, CHOWN",
    "4, CHOWN",
    "40, TRUNCATE",
    "48, UTIMENS",
    "64, SETATTR",
    "15, CHMOD CHOWN TRUNCATE"
  })
  void oneCallCanChangeSeveralAttributes(int valid, String operations) {
    assertThat(decode(new Records(Kind.SETATTR).flags(valid)))
        .extracting(event -> event.op().name())
        .containsExactly(operations.split(" ", -1));
  }

  @Test
  void onlyAChangeThatWorkedHasValuesBeforeAndAfter() {
    Records chown = new Records(Kind.SETATTR).flags(2).withOwnership(BEFORE, AFTER);
    Event done = decode(chown).get(0);
    Event refused = decode(chown.call(-Errno.EPERM, 0, 0)).get(0);

    assertThat(List.of(done, refused))
        .extracting(Event::owner, Event::group, e -> e.effect().before(), e -> e.effect().after())
        .containsExactly(tuple(33L, -1L, BEFORE, AFTER), tuple(33L, -1L, null, null));
  }

  @Test
  void anExchangeIsTwoRenamesUnlessItFails() {
    Records exchange = new Records(Kind.RENAME).flags(2);

    assertThat(decode(exchange))
        .extracting(Event::path, Event::to)
        .containsExactly(tuple("/a", "/b"), tuple("/b", "/a"));
    assertThat(decode(exchange.call(-Errno.EACCES, 0, 0))).hasSize(1);
  }

  /** The mask is 1 to pass through, 2 to write and 4 to read. */
  @ParameterizedTest
  @CsvSource({
    "0, 4, link, OPEN, /srv/d",
    "1, 4, d, OPENDIR, /srv/d",
    "1, 3, ../d/new, CREATE, /srv/d/new",
    "1, 1, /srv/d/e/f, OPEN, /srv/d/e/f",
    "1, 1, d/e/f, OPEN, /srv/d/e/f",
    "1, 1, e/f, OPEN, /srv/d/e/f",
    "1, 1, /elsewhere/f, OPEN, /srv/d/f"
  })
  void aRefusedOpenIsAboutWhatWasAskedFor(
      int marks, int mask, String given, Operation op, String path) {
    Records refusal =
        new Records(Kind.REFUSED_OPEN).call(-Errno.EACCES, mask, 0).marks(marks).text(given);

    assertThat(Decoder.pathOfRefused(refusal.build(), "/srv/d")).isEqualTo(path);
    assertThat(decode(refusal)).extracting(Event::op).containsExactly(op);
  }

  private static List<Event> decode(Records record) {
    return Decoder.decode(record.build(), "/a", "/b").stream()
        .map(event -> event.build(0, Caller.UNKNOWN, Origin.UNKNOWN))
        .toList();
  }

  @ParameterizedTest
  @CsvSource({"0, -1", "7000000000, 7000000"})
  void aCallsTimeIsInMicroseconds(long nanos, long micros) {
    assertThat(decode(new Records(Kind.SYNC).took(nanos)))
        .extracting(Event::tookMicros)
        .containsExactly(micros);
  }
}
