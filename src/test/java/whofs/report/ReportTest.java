package whofs.report;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.ZoneOffset;
import java.util.ArrayList;
import java.util.List;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.constraints.LongRange;
import net.jqwik.api.constraints.Size;
import org.junit.jupiter.api.Test;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.event.Origin;
import whofs.log.read.Reading;
import whofs.report.ReportView.JsonReport;
import whofs.report.Timeline.Activity;
import whofs.text.Amounts;
import whofs.totals.Pids;

class ReportTest {
  static Report of(String sample, Grouping grouping) {
    Report report = new Report(grouping, host -> host == null);
    Reading.of(Reading.sample(sample)).events().forEach(report::add);
    return report;
  }

  private static List<String> json(Report report, int limit) {
    List<String> lines = new ArrayList<>();
    new JsonReport(ZoneOffset.UTC).print(report, limit, false, lines::add);
    return lines;
  }

  private static Event write(int pid, long size) {
    Caller caller = new Caller(pid, pid, "sh", 0, 0, null);
    return Event.of(Operation.WRITE, "/a").size(size).build(0, caller, Origin.UNKNOWN);
  }

  @Test
  void sumsByFileAndProgram() {
    assertThat(json(of("whofs-0.1.log", Grouping.FILE), 1))
        .containsExactly(
            """
            {"path":"/srv/logs/syslog","comm":"rsyslogd","uid":0,"pids":[812],"writes":2,\
            "bytes_written":4200,"reads":0,"bytes_read":0,"failures":1,\
            "first":"2026-12-21T03:40:01.007000+00:00","last":"2026-12-21T03:40:08.056000+00:00",\
            "events":8,"creates":0,"truncates":0,"renames":0,"renames_onto":0,"deletes":0,\
            "attribute_changes":0,"unsized_writes":0,"unfinished":0}\
            """);
  }

  @Test
  void bothFormatsGiveTheSameReport() {
    assertThat(json(of("whofs-0.1.jsonl", Grouping.FILE), 99))
        .hasSize(10)
        .isEqualTo(json(of("whofs-0.1.log", Grouping.FILE), 99));
  }

  @Test
  void theTopRowsAreTheFirstOfAllRows() {
    Report report = of("loggedfs-0.9.log", Grouping.FILE);

    assertThat(json(report, 17)).isEqualTo(json(report, Integer.MAX_VALUE).subList(0, 17));
  }

  @Test
  void anUnfinishedWriteIsStatedAndNotSummed() {
    Report report = new Report(Grouping.FILE, host -> true);
    report.addUnfinished(write(1, Event.UNKNOWN));

    assertThat(json(report, 1).get(0)).contains("\"writes\":0", "\"unfinished\":1");
    assertThat(report.caveats()).singleElement().asString().startsWith("1 unfinished call");
  }

  @Test
  void neitherPidsNorSumsGrowWithoutBound() {
    Report report = new Report(Grouping.FILE, host -> true);
    for (int pid = 5000; pid > 0; pid--) {
      report.add(write(pid, Long.MAX_VALUE / 3));
    }

    assertThat(report.top(1).get(0).pids.toArray()).hasSize(Pids.LIMIT).isSorted();
    assertThat(json(report, 1).get(0))
        .contains("\"pids_truncated\":true", "\"bytes_written\":" + Long.MAX_VALUE);
  }

  @Property(seed = "1")
  void aSparklineIsAsIfTheSpanHadBeenKnownInAdvance(
      @ForAll @Size(min = 1, max = 40)
          List<@LongRange(min = -1_000_000_000L, max = 1_000_000_000L) Long> times) {
    Timeline growing = new Timeline();
    Activity streamed = new Activity();
    for (long time : times) {
      growing.include(time);
      streamed.add(time, growing);
    }
    Activity afterwards = new Activity();
    times.forEach(time -> afterwards.add(time, growing));

    assertThat(streamed.sparkline(growing, " 12345678"))
        .isEqualTo(afterwards.sparkline(growing, " 12345678"))
        .matches("\\d(.{0,8}\\d)?")
        .contains("8");
  }

  @Test
  void amountsRoundIntoTheNextUnit() {
    assertThat(List.of(999L, 1000L, 9_960L, 999_600L, Long.MAX_VALUE))
        .map(Amounts::bytes)
        .containsExactly("999 B", "1.0 kB", "10 kB", "1.0 MB", "9.2 EB");
  }
}
