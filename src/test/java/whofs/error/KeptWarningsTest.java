package whofs.error;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.Objects;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

final class KeptWarningsTest {
  private final KeptWarnings warnings = new KeptWarnings();

  @Test
  void repeatsTakeNoRoom() {
    List<String> added = keepEachTwice(20);

    assertThat(added).hasSize(20).endsWith("warning 20").isEqualTo(warnings.all());
  }

  @Test
  void oneLineStandsForThoseBeyondTheTwentieth() {
    List<String> added = keepEachTwice(50);

    assertThat(added)
        .hasSize(21)
        .endsWith("warning 20", "further warnings are not shown")
        .isEqualTo(warnings.all());
  }

  @Test
  void oneThatMustBeShownIsKeptAfterThat() {
    keepEachTwice(50);
    warnings.keepAnyway("a thread died");
    warnings.keepAnyway("a thread died");

    assertThat(warnings.all()).hasSize(22).endsWith("a thread died");
  }

  private List<String> keepEachTwice(int count) {
    return IntStream.range(2, 2 * count + 2)
        .mapToObj(step -> warnings.keep("warning " + step / 2))
        .filter(Objects::nonNull)
        .toList();
  }
}
