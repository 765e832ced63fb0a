package whofs.linux;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class StatTest {
  @ParameterizedTest
  @CsvSource({"0, 45, 45", "0, 256, 256", "0, 70000, 70000", "8, 1, 8388609"})
  void theKernelPacksDeviceNumbersItsOwnWay(long major, long minor, long packed) {
    assertThat(Stat.deviceForKernel(Stat.device(major, minor))).isEqualTo(packed);
    assertThat(Stat.deviceFromKernel(packed)).isEqualTo(Stat.device(major, minor));
  }
}
