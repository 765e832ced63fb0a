package whofs.fuse.wire;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.time.Duration;
import java.util.List;
import java.util.stream.IntStream;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.constraints.IntRange;
import org.junit.jupiter.api.Test;
import whofs.linux.FullStat;
import whofs.linux.Memory;
import whofs.linux.Stat;

/** The offsets are those of the structs in linux/fuse.h, after a header of 16 bytes. */
class ReplyTest {
  private static final FullStat FILE =
      new FullStat(
          new Stat(1, 2, 0100644, 3, 0xFFFFFFF0L, 1L << 33),
          5,
          259,
          4096,
          6,
          new FullStat.Time(-7, 70),
          new FullStat.Time(8, 80),
          new FullStat.Time(9, 90),
          null,
          false);

  @Property(seed = "1")
  void failureIsAHeaderAlone(@ForAll long unique, @ForAll @IntRange(min = 1, max = 511) int errno) {
    ByteBuffer bytes = read(Reply.failure(errno), unique);

    assertThat(bytes.getInt(0)).isEqualTo(16).isEqualTo(bytes.capacity());
    assertThat(bytes.getInt(4)).isEqualTo(-errno);
    assertThat(bytes.getLong(8)).isEqualTo(unique);
  }

  @Test
  void createCarriesAnEntryAndAHandle() {
    Reply reply =
        Reply.success().entry(42, FILE, 77, Duration.ofMillis(1500), Duration.ofMillis(2001));
    ByteBuffer bytes = read(reply.opened(11, Reply.FOPEN_DIRECT_IO, 12), 2);

    assertThat(bytes.getInt(0)).isEqualTo(16 + 128 + 16).isEqualTo(bytes.capacity());
    assertThat(longs(bytes, 16, 4)).containsExactly(42, 0, 1, 2);
    assertThat(ints(bytes, 48, 2)).containsExactly(500_000_000, 1_000_000);
    assertAttributesAt(bytes, 56);
    assertThat(bytes.getLong(144)).isEqualTo(11);
    assertThat(ints(bytes, 152, 2)).containsExactly(1, 12);
  }

  @Test
  void statxCarriesTheBirthTimeOnlyWhereThereIsOne() {
    FullStat born =
        new FullStat(
            FILE.stat(),
            5,
            259,
            4096,
            6,
            FILE.accessed(),
            FILE.modified(),
            FILE.changed(),
            new FullStat.Time(4, 40),
            false);

    ByteBuffer without = read(Reply.success().statx(FILE, 77, Duration.ZERO), 2);
    ByteBuffer with = read(Reply.success().statx(born, 77, Duration.ZERO), 2);

    assertThat(with.capacity()).isEqualTo(16 + 32 + 256);
    assertThat(List.of(without.getInt(48), with.getInt(48))).containsExactly(0x7FF, 0xFFF);
    assertThat(ints(with, 64, 4)).containsExactly(3, 0xFFFFFFF0, 5, 0100644);
    assertThat(longs(with, 80, 12))
        .containsExactly(77, 1L << 33, 6, 0, -7, 70, 4, 40, 9, 90, 8, 80);
    assertThat(ints(with, 176, 2)).containsExactly(1, 3);
  }

  @Test
  void attributesCarryTheirLifetime() {
    ByteBuffer bytes = read(Reply.success().attributes(FILE, 77, Duration.ofMillis(3004)), 2);

    assertThat(bytes.capacity()).isEqualTo(16 + 104);
    assertThat(bytes.getLong(16)).isEqualTo(3);
    assertThat(bytes.getInt(24)).isEqualTo(4_000_000);
    assertAttributesAt(bytes, 32);
  }

  @Test
  void missingNameIsAnEntryWithoutANode() {
    ByteBuffer bytes = read(Reply.success().noEntry(Duration.ofSeconds(5)), 2);

    assertThat(bytes.capacity()).isEqualTo(16 + 128);
    assertThat(longs(bytes, 16, 4)).containsExactly(0, 0, 5, 0);
  }

  @Test
  void laterCachingOptionsWin() {
    assertThat(Caching.of(List.of("ro")))
        .isEqualTo(new Caching(Duration.ZERO, Duration.ZERO, Duration.ofMillis(1), false));
    assertThat(
            Caching.of(
                List.of(
                    "attr_timeout=9",
                    "entry_timeout=0.5",
                    "negative_timeout=999999.999999999",
                    "attr_timeout=0",
                    "kernel_cache")))
        .isEqualTo(
            new Caching(
                Duration.ofMillis(500),
                Duration.ofSeconds(999_999, 999_999_999),
                Duration.ZERO,
                true));
  }

  private static void assertAttributesAt(ByteBuffer bytes, int start) {
    assertThat(longs(bytes, start, 6)).containsExactly(77, 1L << 33, 6, -7, 8, 9);
    assertThat(ints(bytes, start + 48, 10))
        .containsExactly(70, 80, 90, 0100644, 3, 0xFFFFFFF0, 5, 259, 4096, 0);
  }

  private static ByteBuffer read(Reply reply, long unique) {
    return ByteBuffer.wrap(Memory.getBytes(reply.addressTo(unique), reply.length()))
        .order(ByteOrder.LITTLE_ENDIAN);
  }

  private static long[] longs(ByteBuffer bytes, int start, int count) {
    return IntStream.range(0, count).mapToLong(i -> bytes.getLong(start + 8 * i)).toArray();
  }

  private static int[] ints(ByteBuffer bytes, int start, int count) {
    return IntStream.range(0, count).map(i -> bytes.getInt(start + 4 * i)).toArray();
  }
}
