package whofs.event;

import static org.assertj.core.api.Assertions.assertThat;

import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import org.junit.jupiter.api.Test;

class FlagNamesTest {
  @Property(seed = "1")
  void openFlagsComeBack(@ForAll int bits) {
    int flags = bits & OpenFlag.ALL;

    assertThat(FlagNames.parse(Operation.OPEN, FlagNames.format(Operation.OPEN, flags)))
        .isEqualTo(flags);
  }

  @Test
  void theSameBitMeansAnotherThingInARename() {
    assertThat(FlagNames.format(Operation.RENAME, 2)).isEqualTo("RENAME_EXCHANGE");
    assertThat(FlagNames.format(Operation.OPEN, 2)).isEqualTo("O_RDWR");
    assertThat(FlagNames.parse(Operation.RENAME, "RENAME_WHITEOUT|RENAME_FUTURE")).isEqualTo(4);
  }
}
