package whofs.totals;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.tuple;

import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.stream.Collectors;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.constraints.IntRange;
import org.junit.jupiter.api.Test;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.event.Origin;

class UsageTableTest {
  private static final int CAPACITY = 64;

  private static Event write(String comm, String path, long size) {
    Caller caller = new Caller(7, 7, comm, 0, 0, null);
    return Event.of(Operation.WRITE, path).size(size).build(0, caller, Origin.UNKNOWN);
  }

  private static List<UsageRow> rows(UsageTable table, Sum sum) {
    return table.rows(sum, Order.WRITTEN, Integer.MAX_VALUE, null).top();
  }

  /** Returns the true bytes of each program. */
  private static Map<String, Long> fill(UsageTable table, long seed, int programs) {
    Random random = new Random(seed);
    Map<String, Long> written = new HashMap<>();
    for (int i = 0; i < 1000; i++) {
      String comm = "p" + random.nextInt(programs);
      String path =
          "/d" + random.nextInt(4) + "/e".repeat(random.nextInt(200)) + "/f" + random.nextInt(50);
      long size = random.nextInt(100_000);
      table.add(write(comm, path, size));
      written.merge(comm, size, Long::sum);
      assertThat(table.size()).isLessThanOrEqualTo(CAPACITY);
    }
    return written;
  }

  @Property(seed = "1", tries = 30)
  void aProgramsTotalOutlastsItsForgottenFiles(
      @ForAll long seed, @ForAll @IntRange(min = 1, max = 20) int programs) {
    UsageTable table = new UsageTable(CAPACITY, pid -> false);

    Map<String, Long> written = fill(table, seed, programs);

    assertThat(
            rows(table, Sum.PROCESS).stream()
                .collect(Collectors.toMap(row -> row.comm, row -> row.totals.bytes())))
        .isEqualTo(written);
    assertThat(table.hasForgottenFiles()).isTrue();
    assertThat(table.hasForgottenPrograms()).isFalse();
  }

  @Property(seed = "2", tries = 30)
  void everySumHasAllBytesAlsoWithTooManyPrograms(@ForAll long seed, @ForAll Sum sum) {
    UsageTable table = new UsageTable(CAPACITY, pid -> false);

    long written = fill(table, seed, 500).values().stream().mapToLong(bytes -> bytes).sum();

    assertThat(rows(table, sum).stream().mapToLong(row -> row.totals.bytes()).sum())
        .isEqualTo(written);
    assertThat(table.hasForgottenPrograms()).isTrue();
  }

  @Test
  void manySmallFilesOutrankOneLogAndAreFoundByTheirDirectory() {
    UsageTable table = new UsageTable(UsageTable.UNBOUNDED, pid -> false);
    table.add(write("logger", "/var/log/app.log", 1000));
    table.add(write("browser", "/etc/stray", 10));
    for (int i = 0; i < 500; i++) {
      table.add(write("browser", "/home/cache/" + i % 5 + "/" + i, 10));
    }

    assertThat(rows(table, Sum.PROCESS))
        .extracting(row -> row.comm, row -> row.totals.bytes(), row -> row.files, row -> row.path)
        .containsExactly(
            tuple("browser", 5010L, 501L, "/home/cache/"),
            tuple("logger", 1000L, 1L, "/var/log/app.log"));
  }

  @Test
  void anOpenedRowHasOnlyItsOwnFilesAndTheLastIntervalsBytes() {
    UsageTable table = new UsageTable(CAPACITY, pid -> false);
    table.add(write("a", "/shared", 100));
    table.add(write("b", "/shared", 7));
    table.add(write("b", "/other", 1));
    table.endInterval();
    table.add(write("a", "/shared", 20));
    table.endInterval();
    UsageTable.Opened first =
        new UsageTable.Opened(Sum.PROCESS, rows(table, Sum.PROCESS).get(0).id);

    assertThat(table.rows(Sum.FILE, Order.WRITTEN, 9, first).top())
        .extracting(row -> row.path, row -> row.totals.bytes(), row -> row.writtenLately)
        .containsExactly(tuple("/shared", 120L, 20L));
  }
}
