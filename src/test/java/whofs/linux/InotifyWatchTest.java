package whofs.linux;

import static org.assertj.core.api.Assertions.assertThat;

import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.constraints.IntRange;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class InotifyWatchTest {
  @Property(seed = "1")
  void anyWatchReadsBack(
      @ForAll long inode,
      @ForAll @IntRange(max = 0xFFF) int major,
      @ForAll @IntRange(max = 0xFFFFF) int minor,
      @ForAll boolean hasHandle) {
    String line =
        "inotify wd:1 ino:%x sdev:%x mask:2 ignored_mask:0 ".formatted(inode, major << 20 | minor)
            + (hasHandle ? "fhandle-bytes:4 fhandle-type:81 f_handle:0a0b0c0d" : "");

    assertThat(InotifyWatch.parse(line))
        .isEqualTo(
            new InotifyWatch(
                Stat.device(major, minor),
                inode,
                hasHandle ? 0x81 : 0,
                hasHandle ? "0a0b0c0d" : ""));
  }

  @ParameterizedTest
  @ValueSource(strings = {"", "ino:\t1057", "fanotify ino:2 sdev:3 mflags:0", "inotify wd:1 ino:2"})
  void otherLinesAreNoWatch(String line) {
    assertThat(InotifyWatch.parse(line)).isNull();
  }
}
