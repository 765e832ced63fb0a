package whofs.filter;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.function.Predicate;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import org.junit.jupiter.api.Test;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Identity;
import whofs.event.Operation;
import whofs.event.Origin;
import whofs.event.Processes;
import whofs.text.AwkwardNames;
import whofs.text.Names;

class ProcessFiltersTest {
  private static final Caller MV =
      Processes.caller(
          90,
          "mv",
          null,
          Processes.script(80, "/etc/cron.daily/tidy"),
          Processes.parent(70, "unattended-upgr"));

  private static Event by(Caller caller) {
    return Event.of(Operation.WRITE, "/f").build(0, caller, Origin.UNKNOWN);
  }

  @Test
  void underTakesAPidANameOrAScriptAtAnyHeight() {
    Predicate<String> matches = wanted -> ProcessFilters.under(wanted).test(by(MV));

    assertThat(
            List.of(
                "90",
                "80",
                "70",
                "mv",
                "sh",
                "tidy",
                "cron.daily/tidy",
                "/etc/cron.daily/tidy",
                "unattended-upgrade"))
        .allMatch(matches);
    assertThat(List.of("9", "m", "idy", "cron.daily", "unattended", "99999999999"))
        .noneMatch(matches);
  }

  @Test
  void aBareUnitIsAService() {
    assertThat(ProcessFilters.inUnit("app"))
        .accepts(by(Processes.inUnit(MV, "app.service", 0)))
        .rejects(
            by(Processes.inUnit(MV, "app.scope", 0)),
            by(Processes.inUnit(MV, "apple.service", 0)),
            by(MV));
    assertThat(ProcessFilters.inUnit("app.scope"))
        .accepts(by(Processes.inUnit(MV, "app.scope", 0)));
  }

  @Test
  void theLoginIsNotTheUser() {
    Event sudoed = by(Processes.inUnit(MV, null, 34));

    assertThat(ProcessFilters.loggedInAs(34)).accepts(sudoed);
    assertThat(ProcessFilters.loggedInAs(0)).rejects(sudoed, by(MV));
  }

  @Property(seed = "1")
  void anyNameFindsItsOwnProcessAndNeverAnUnknownOne(
      @ForAll(supplier = AwkwardNames.class) String name) {
    Caller child =
        Processes.caller(
            9, "x", null, new Identity.Parent(8, ProcessFilters.asComm(name), 0, null, null, null));

    assertThat(Names.encode(ProcessFilters.asComm(name))).hasSizeLessThanOrEqualTo(15);
    assertThat(ProcessFilters.under(name)).accepts(by(child)).rejects(by(Caller.UNKNOWN));
    assertThat(ProcessFilters.inUnit(name)).rejects(by(Caller.UNKNOWN));
  }
}
