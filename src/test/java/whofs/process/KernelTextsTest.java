package whofs.process;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.constraints.IntRange;
import net.jqwik.api.constraints.LongRange;
import net.jqwik.api.constraints.Size;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * The files of /proc that say which call a thread is in, which ids it maps and which signals it
 * has.
 */
class KernelTextsTest {
  @ParameterizedTest
  @CsvSource({"pos,7", "flags,02", "os,''"})
  void fieldIsFoundOnAnyLineByItsWholeKey(String key, String value) {
    assertThat(Proc.field("pos:\t7\nflags:\t02\n", key)).isEqualTo(value);
  }

  @Property(seed = "1")
  void systemCallKeepsItsArguments(
      @ForAll @IntRange(max = 600) int number, @ForAll @Size(6) List<Long> arguments) {
    StringBuilder line = new StringBuilder().append(number);
    arguments.forEach(argument -> line.append(" 0x").append(Long.toHexString(argument)));

    assertThat(SystemCall.parse(line + " 0x7ffc12345678 0x401000\n"))
        .isEqualTo(new SystemCall(number, arguments));
    assertThat(SystemCall.parse(line + " 0xffd12345 0xf7f01549\n").isKnown())
        .as("of a 32-bit program")
        .isFalse();
  }

  @ParameterizedTest
  @ValueSource(strings = {"running\n", "-1 0x7ffc0 0x7f001\n", ""})
  void threadOutsideACallDoesNothingOfNote(String line) {
    SystemCall call = SystemCall.parse(line);

    assertThat(
            List.of(
                call.opensToTruncate(),
                call.overridesAppend(),
                call.changesOwner(),
                call.readsLink()))
        .containsOnly(false);
  }

  @Property(seed = "1")
  void namespaceMapsExactlyItsRange(
      @ForAll @LongRange(min = 1, max = 1L << 31) long first,
      @ForAll @LongRange(min = 1, max = 1L << 30) long count) {
    String map = "%10d %10d %10d\n".formatted(0, first, count);
    UserNamespace namespace = new UserNamespace(map, map);

    assertThat(namespace.maps(first, first + count - 1)).isTrue();
    assertThat(namespace.maps(first - 1, first)).isFalse();
    assertThat(namespace.maps(first, first + count)).isFalse();
  }

  @Property(seed = "1")
  void statusKeepsItsIdsApart(@ForAll @Size(8) List<@LongRange(max = 0xFFFFFFFFL) Long> ids) {
    ProcessStatus status =
        new ProcessStatus(
            "Name:\tUid:\t1\nUid:\t%d\t%d\t%d\t%d\nGid:\t%d\t%d\t%d\t%d\n"
                .formatted(ids.toArray()));

    assertThat(List.of(status.realUid(), status.effectiveUid(), status.uid(), status.gid()))
        .containsExactly(ids.get(0), ids.get(1), ids.get(3), ids.get(7));
  }

  /** The bits are those of SIGKILL (100), SIGTERM (4000), SIGCHLD (10000) and SIGSTOP (40000). */
  @ParameterizedTest
  @CsvSource({
    "100,0,0,true",
    "4000,0,0,true",
    "4000,4000,0,false",
    "4000,0,4000,false",
    "50000,0,0,false",
    "0,0,0,false"
  })
  void onlyAnUnhandledFatalSignalDooms(
      String pending, String blocked, String caught, boolean doomed) {
    String text = "Name:\tx\nSigPnd:\t0\nShdPnd:\t%s\nSigBlk:\t%s\nSigIgn:\t0\nSigCgt:\t%s\n";

    assertThat(new ProcessStatus(text.formatted(pending, blocked, caught)).hasFatalSignalPending())
        .isEqualTo(doomed);
  }
}
