package whofs.linux;

import static org.assertj.core.api.Assertions.assertThat;

import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.constraints.LongRange;
import org.junit.jupiter.api.Test;

class LockRangeTest {
  @Property(seed = "1")
  void fdinfoGivesEachLockOfTheDescription(
      @ForAll @LongRange(max = 1L << 62) long first,
      @ForAll @LongRange(max = 1L << 40) long more,
      @ForAll boolean writes) {
    String fdinfo =
        "pos:\t0\nlock:\t1: FLOCK  ADVISORY  WRITE 7 fe:00:12 0 EOF\nlock:\t2: OFDLCK ADVISORY  %s -1 fe:00:12 %d %d\nlock:\t3: OFDLCK ADVISORY  READ -1 fe:00:12 5 EOF\n"
            .formatted(writes ? "WRITE" : "READ", first, first + more);

    assertThat(LockRange.listedIn(fdinfo))
        .containsExactly(
            new LockRange(writes ? LockRange.F_WRLCK : LockRange.F_RDLCK, first, first + more),
            new LockRange(LockRange.F_RDLCK, 5, LockRange.END));
  }

  @Test
  void onlyAnOverlapWithAWriterExcludes() {
    LockRange reader = new LockRange(LockRange.F_RDLCK, 10, 19);

    assertThat(reader.excludes(new LockRange(LockRange.F_WRLCK, 19, 30))).isTrue();
    assertThat(reader.excludes(new LockRange(LockRange.F_WRLCK, 20, 30))).isFalse();
    assertThat(reader.excludes(reader)).isFalse();
    assertThat(new LockRange(LockRange.F_WRLCK, 0, 5).excludes(LockRange.NONE)).isFalse();
  }
}
