package whofs.log.read;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.tuple;

import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Operation;

/** The samples are never edited: logs that users already have must stay readable. */
class SamplesTest {
  private static List<Event> only(Operation op, Reading reading) {
    return reading.events().stream().filter(event -> event.op() == op).toList();
  }

  @ParameterizedTest
  @ValueSource(strings = {"whofs-0.1.log", "whofs-0.1.jsonl"})
  void readsTheFirstVersionOfEachFormat(String name) {
    Reading reading = Reading.of(Reading.sample(name));

    assertThat(reading.warnings()).isEmpty();
    assertThat(reading.events()).hasSize(43).extracting(Event::op).contains(Operation.values());
    assertThat(only(Operation.WRITE, reading))
        .extracting(event -> event.caller().comm(), Event::size, Event::offset, Event::failed)
        .containsExactly(
            tuple("rsyslogd", 4000L, 0L, false),
            tuple("rsyslogd", 200L, 4000L, false),
            tuple("rsyslogd", -1L, 4200L, true),
            tuple("bash", 4L, 5_000_000_000L, false),
            tuple("nginx", -1L, -1L, false),
            tuple(null, -1L, -1L, false));
    assertThat(only(Operation.UNLINK, reading))
        .extracting(Event::path, event -> event.caller().comm())
        .containsExactly(
            tuple("/srv/logs/café\udcff\n\033[2J\\ {SUCCESS} [ pid = 1", "a uid = 0 ]"));
    assertThat(only(Operation.LOST, reading)).extracting(Event::size).containsExactly(12L);
  }

  @Test
  void readsALogOfRealLoggedFs() {
    Reading reading = Reading.of(Reading.sample("loggedfs-0.9.log"));

    assertThat(reading.warnings()).isEmpty();
    assertThat(reading.events()).hasSize(185);
    assertThat(reading.paths()).contains("/srv/logs").doesNotContain("/srv/logs/");
    assertThat(only(Operation.WRITE, reading))
        .extracting(event -> event.caller().comm(), Event::path, Event::size, Event::offset)
        .containsExactly(
            tuple("bash", "/srv/logs/abc", 4L, 0L),
            tuple("dd", "/srv/logs/hard", 1L, 3_000_000_000L),
            tuple("nginx: worker process", "/srv/logs/back\\nslash", 3L, 0L));
    assertThat(reading.events())
        .filteredOn(event -> event.to() != null)
        .extracting(Event::path, Event::to)
        .containsExactly(
            tuple("/srv/logs/abc", "/srv/logs/a to b/x at offset 3"),
            tuple("/srv/logs/hard", "/srv/logs/a to b/x at offset 3"),
            tuple("/srv/logs/soft", "some to where"));
    assertThat(only(Operation.CHOWN, reading))
        .extracting(Event::owner, Event::group)
        .containsExactly(tuple(1L, 1L), tuple(4242L, -1L));
    assertThat(only(Operation.RELEASE, reading))
        .extracting(Event::caller)
        .containsOnly(Caller.UNKNOWN);
  }
}
