package whofs.content;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import org.junit.jupiter.api.Test;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.event.Origin;

class LinesTest {
  private static final Caller ONE = new Caller(1, 1, "one", 0, 0, null);
  private static final Caller TWO = new Caller(2, 2, "two", 0, 0, null);
  private static final Event WRITE =
      Event.of(Operation.WRITE, "/f").build(1, ONE, new Origin("host", null, null));

  @Property(seed = "1", tries = 300)
  void theLinesAreTheSameHoweverTheBytesAreSplit(@ForAll long seed) {
    Random random = new Random(seed);
    StringBuilder text = new StringBuilder();
    random.ints(random.nextInt(60), 0, 6).forEach(index -> text.append("\n\ra é€".charAt(index)));
    byte[] bytes = (text + "\n").getBytes(UTF_8);
    List<Event> events = new ArrayList<>();
    Lines lines = new Lines(events::add);
    for (int at = 0; at < bytes.length; ) {
      int end = at + 1 + random.nextInt(bytes.length - at);
      lines.add(WRITE, List.of(ONE), at, Arrays.copyOfRange(bytes, at, end));
      at = end;
    }

    assertThat(events)
        .extracting(event -> event.content().line())
        .containsExactly(text.toString().split("\n", -1));
    assertThat(events)
        .allSatisfy(
            event ->
                assertThat(new String(bytes, (int) event.offset(), (int) event.size(), UTF_8))
                    .isEqualTo(event.content().line() + "\n"));
  }

  @Test
  void aLineOfTwoWritersHasBothAndOneWithAnUnknownPieceHasNone() {
    List<Event> events = new ArrayList<>();
    Lines lines = new Lines(events::add);
    lines.add(WRITE, List.of(ONE), 0, "a".getBytes(UTF_8));
    lines.add(WRITE, List.of(TWO), 1, "b\nc".getBytes(UTF_8));
    lines.add(WRITE, List.of(), 4, "d\n".getBytes(UTF_8));

    assertThat(events).extracting(Event::caller).containsExactly(Caller.UNKNOWN, Caller.UNKNOWN);
    assertThat(events)
        .extracting(event -> event.content().candidates())
        .containsExactly(List.of(ONE, TWO), List.of());
  }
}
