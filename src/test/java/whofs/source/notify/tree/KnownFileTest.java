package whofs.source.notify.tree;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.constraints.IntRange;
import org.junit.jupiter.api.Test;
import whofs.event.Effect;
import whofs.event.Event;
import whofs.event.Ownership;

final class KnownFileTest {
  private static final long SECOND = 1_000_000_000;
  private static final Ownership OWNERSHIP = new Ownership(0644, 0, 0);

  @Property(seed = "1")
  void eachAppendedByteIsCountedOnceWhoeverElseWrites(
      @ForAll List<@IntRange(max = 100_000) Integer> appends) {
    KnownFile file = fileOf(7);
    long size = 7;
    long number = 0;
    for (int append : appends) {
      size += append;
      number++;
      boolean isConcurrent = append % 3 == 0;
      if (isConcurrent) {
        file.recordConcurrentWrite(number, number * SECOND);
      }
      assertThat(file.growthTo(sized(size), true, false, number, number * SECOND))
          .isEqualTo(isConcurrent ? together(append) : alone(append));
      file.setSnapshot(file.snapshot().updated(sized(size), true, false));
    }
  }

  @Test
  void aContestLastsThroughItsNotificationsAndAMomentLonger() {
    KnownFile file = fileOf(0);
    file.recordConcurrentWrite(5, 0);

    assertThat(file.growthTo(sized(3), true, false, 5, SECOND)).isEqualTo(together(3));
    assertThat(file.growthTo(sized(3), true, false, 6, 1000)).isEqualTo(together(3));
    assertThat(file.growthTo(sized(3), true, false, 6, SECOND)).isEqualTo(alone(3));
  }

  @Test
  void aShorterFileOrAnotherEndIsARewrite() {
    assertThat(fileOf(9).growthTo(sized(4), true, false, 1, 0))
        .isEqualTo(alone(0).withPlacement(Effect.Placement.REWRITTEN));
    assertThat(fileOf(9).growthTo(sized(12), false, false, 1, 0))
        .isEqualTo(alone(3).withPlacement(Effect.Placement.REWRITTEN));
  }

  @Test
  void nothingIsClaimedWithoutAnEarlierLookOrAfterAWriteThroughTheMount() {
    KnownFile unseen = fileOf(0);
    unseen.setSnapshot(null);

    assertThat(unseen.growthTo(sized(4), true, false, 1, 0)).isEqualTo(Effect.NONE);
    assertThat(
            fileOf(0)
                .growthTo(new FileSnapshot(1, 2, 1, 4, 4, 0, OWNERSHIP, 0, 1), true, false, 1, 0))
        .isEqualTo(Effect.NONE);
  }

  @Test
  void aWriteToAFileWithoutNamesSaysSo() {
    assertThat(
            fileOf(1)
                .growthTo(new FileSnapshot(1, 2, 0, 4, 4, 0, OWNERSHIP, 0, 0), true, false, 1, 0))
        .isEqualTo(alone(3).withDeleted(true));
  }

  @Test
  void aLookAfterAChmodLeavesTheGrowthToTheWrite() {
    KnownFile file = fileOf(1);
    file.setSnapshot(file.snapshot().updated(sized(6), false, true));

    assertThat(file.growthTo(sized(6), true, false, 2, 0)).isEqualTo(alone(5));
  }

  private static KnownFile fileOf(long size) {
    KnownFile file = new KnownFile("key", new Dentry(new Directory("root", "/r"), "f"));
    file.setSnapshot(sized(size));
    return file;
  }

  private static FileSnapshot sized(long size) {
    return new FileSnapshot(1, 2, 1, size, size, 0, OWNERSHIP, 0, 0);
  }

  private static Effect alone(long bytes) {
    return Effect.ofGrowth(bytes, Event.UNKNOWN);
  }

  private static Effect together(long bytes) {
    return Effect.ofGrowth(Event.UNKNOWN, bytes);
  }
}
