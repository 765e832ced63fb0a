package whofs.report;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.ZoneOffset;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import whofs.event.Caller;
import whofs.event.Effect;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.event.Origin;
import whofs.event.Processes;
import whofs.report.ReportView.JsonReport;
import whofs.terminal.Screen;
import whofs.totals.TopWriters;

class GrowthAndGroupsTest {
  private static final Caller DAEMON =
      Processes.inUnit(Processes.caller(7, "python3", "app.py"), "app.service", 0);
  private static final Caller TEE = Processes.caller(8, "tee", null, Processes.script(6, "job"));
  private static final Caller GUEST = new Caller(9, 9, "dd", 33, 33, null);

  private static Event grew(Caller caller, Effect effect) {
    return Event.of(Operation.WRITE, "/log").effect(effect).build(0, caller, Origin.UNKNOWN);
  }

  private static Event wrote(Caller caller, long size) {
    return Event.of(Operation.WRITE, "/small").size(size).build(0, caller, Origin.UNKNOWN);
  }

  private static Report report(Grouping grouping, Event... events) {
    Report report = new Report(grouping, host -> true);
    Stream.of(events).forEach(report::add);
    return report;
  }

  private static List<String> table(Report report) {
    List<String> lines = new ArrayList<>();
    new Table(report, new Screen(Screen.UNLIMITED, false, false), ZoneOffset.UTC, uid -> "www-data")
        .print(99, lines::add);
    return lines;
  }

  private static List<String> json(Report report) {
    List<String> lines = new ArrayList<>();
    new JsonReport(ZoneOffset.UTC).print(report, 99, true, lines::add);
    return lines;
  }

  @Test
  void growthRanksLikeBytesWritten() {
    Event[] events = {
      wrote(TEE, 3), grew(DAEMON, Effect.ofGrowth(5000, Event.UNKNOWN).withDeleted(true))
    };
    Report report = report(Grouping.FILE, events);
    TopWriters top = TopWriters.ofWriters(true, pid -> false);
    Stream.of(events).forEach(top);

    assertThat(json(report).get(0))
        .contains("\"bytes_written\":0", "\"bytes_grown\":5000", "\"deleted\":true");
    assertThat(String.join("\n", table(report)))
        .containsSubsequence("/log (deleted, still open)", " 5.0 kB ", "/small");
    assertThat(top.summary().get(1))
        .isEqualTo(
            "  python3 app.py, pid 7, uid 0, wrote 5.0 kB to /log (1 write; deleted, still open)");
  }

  @Test
  void sharedGrowthIsStatedAndGivenToNobody() {
    Report report =
        report(
            Grouping.FILE,
            grew(DAEMON, Effect.ofGrowth(Event.UNKNOWN, 9000)),
            grew(TEE, Effect.ofGrowth(Event.UNKNOWN, 0)));

    assertThat(json(report))
        .hasSize(2)
        .allMatch(row -> row.contains("\"bytes_grown\":0,\"shared_writes\":1"));
    assertThat(report.caveats()).singleElement().asString().startsWith("9.0 kB added by several");
    assertThat(table(report)).filteredOn(line -> line.contains("share unknown")).hasSize(2);
  }

  @Test
  void groupsByScriptUnitAndUser() {
    Event[] events = {wrote(GUEST, 20), wrote(TEE, 15), wrote(DAEMON, 30)};

    assertThat(table(report(Grouping.SCRIPT, events)))
        .containsSubsequence("app.py", "no script", "job");
    assertThat(table(report(Grouping.UNIT, events))).containsSubsequence("no unit", "app.service");
    assertThat(table(report(Grouping.USER, events))).containsSubsequence("root", "www-data");
    assertThat(json(report(Grouping.SCRIPT, events)).get(0)).startsWith("{\"script\":\"app.py\",");
    assertThat(json(report(Grouping.UNIT, events)).get(2)).startsWith("{\"unit\":\"app.service\",");
  }

  @Test
  void onlyAFollowedReportHasRates() {
    Report followed = report(Grouping.FILE);
    followed.measureRates();
    followed.add(
        Event.of(Operation.WRITE, "/log")
            .size(9000)
            .build(Event.now() - 1_000_000, DAEMON, Origin.UNKNOWN));

    assertThat(String.join("\n", table(followed))).contains(" RATE ", "B/s ");
    assertThat(json(followed).get(0)).containsPattern("\"bytes_per_second\":[1-9]");
    assertThat(String.join("\n", table(report(Grouping.FILE, wrote(TEE, 3)))))
        .doesNotContain("RATE");
  }
}
