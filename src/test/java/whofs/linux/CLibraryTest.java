package whofs.linux;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

final class CLibraryTest {
  @ParameterizedTest
  @CsvSource({
    "/usr/lib/x86_64-linux-gnu/libc.so.6, true",
    "/usr/lib64/libc-2.28.so, true",
    "/usr/lib64/libc.so.6 (deleted), true",
    "/lib/ld-musl-x86_64.so.1, false",
    "/lib/libc.so.6 /lib/ld-musl-aarch64.so.1, false",
    "/lib/libuClibc-1.0.45.so, false"
  })
  void glibcIsKnownByItsFile(String mapped, boolean isGlibc) {
    assertThat(CLibrary.isGlibc("7f00-7f10 r-xp 00000000 fe:00 12 " + mapped + "\n"))
        .isEqualTo(isGlibc);
  }
}
