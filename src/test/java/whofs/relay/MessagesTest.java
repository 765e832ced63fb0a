package whofs.relay;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.Set;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import whofs.event.Caller;
import whofs.source.Tap;
import whofs.text.AwkwardNames;

class MessagesTest {
  private static final Caller ONE = new Caller(1, 1, "one", 0, 0, null);
  private static final Caller TWO = new Caller(2, 2, "two", 0, 0, null);
  private static final long CHANNEL = 7;

  private final Messages messages = new Messages();

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
      DATAGRAM | <13>Dec 29 03:00:01 kernel: disk full | 2026-12-29T03:00:01.5+00:00 web1 kernel: disk full
      DATAGRAM | <13>Dec  9 03:00:01 job[1]: disk full | Dec  9 03:00:01 web1 job[977]: disk full
      DATAGRAM | <13>1 2026-12-29T03:00:01Z web1 job - - [a b="c"] disk full | Dec 29 03:00:01 web1 job disk full
      DATAGRAM | <11>disk\tfull | Dec 29 03:00:01 web1 disk#011full
      TEXT | <3>disk full | <27>Dec 29 03:00:01 app[5]: disk full
      TEXT | say "hi" | {"log":"say \\"hi\\"\\n","stream":"stdout"}
      TEXT | disk full | 2026-12-29T03:00:01.123456789+00:00 stdout F disk full
      TEXT | disk full | @400000006b2f4e5d0a1b2c3d disk full
      """)
  void aLineIsTiedToItsMessageThroughARelaysHeader(Tap.Kind kind, String sent, String written) {
    messages.add(new Tap.Message(kind, 1, CHANNEL, ONE, sent + "\n"));

    assertThat(sendersOf(written)).containsExactly(ONE);
    assertThat(sendersOf(written)).as("once it is used").isEmpty();
  }

  @Test
  void aMessageDoesNotFitALineThatOnlyEndsInIt() {
    send(ONE, "full\n");

    assertThat(sendersOf("the disk is full")).isEmpty();
    assertThat(sendersOf("Dec 29 03:00:01 web1 app: the disk is full")).isEmpty();
  }

  @Test
  void bothLinesOfTwoSendersOfOneTextHaveBoth() {
    send(ONE, "same\n");
    send(TWO, "same\n");

    assertThat(sendersOf("same")).containsExactlyInAnyOrder(ONE, TWO);
    assertThat(sendersOf("same")).containsExactlyInAnyOrder(ONE, TWO);
  }

  @Property(seed = "1", tries = 300)
  void anyTextThatIsPassedOnUnchangedHasItsSender(
      @ForAll(supplier = AwkwardNames.class) String text, @ForAll int cut) {
    String line = text.replace('\n', ' ');
    int at = Math.floorMod(cut, line.length() + 1);
    messages.clear();
    send(ONE, line.substring(0, at));
    send(TWO, "between its pieces\n");
    send(ONE, line.substring(at) + "\n");

    assertThat(sendersOf(line)).containsExactly(ONE);
  }

  private void send(Caller sender, String text) {
    messages.add(new Tap.Message(Tap.Kind.TEXT, 1, CHANNEL, sender, text));
  }

  private List<Caller> sendersOf(String line) {
    Messages.Match match = messages.take(line, Set.of(CHANNEL), 2, "/log");
    return match == null ? List.of() : match.senders();
  }
}
