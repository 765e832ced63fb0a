package whofs.linux;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class FuseConnectionsTest {
  @ParameterizedTest
  @CsvSource({"0, 45, 45", "0, 256, 256", "0, 70000, 70000", "8, 1, 8388609"})
  void connectionIsNamedByTheKernelsOwnNumber(long major, long minor, long name) {
    assertThat(FuseConnections.nameOf(Stat.device(major, minor))).isEqualTo(name);
  }
}
