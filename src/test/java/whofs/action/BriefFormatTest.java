package whofs.action;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.TimeZone;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.constraints.IntRange;
import org.junit.jupiter.api.Test;
import whofs.event.Action;
import whofs.event.ActionKind;
import whofs.event.Caller;
import whofs.event.Effect;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.event.Origin;
import whofs.event.Ownership;
import whofs.event.Processes;
import whofs.terminal.Screen;
import whofs.text.AwkwardNames;

class BriefFormatTest {
  private static final Screen PIPE = new Screen(Screen.UNLIMITED, false, true);
  private static final Caller MV =
      Processes.inUnit(
          Processes.caller(9, "mv", null, Processes.script(8, "/sbin/renew")),
          "net.service",
          Event.UNKNOWN);

  private static Event action(ActionKind kind, String path, Event.Builder builder) {
    Event event = builder.build(0, MV, Origin.UNKNOWN);
    return event.withAction(
        new Action(kind, path, event.bytesWritten(), 1, List.of()), event.effect());
  }

  private static List<String> lines(Event event, Screen screen) {
    return new BriefFormat(TimeZone.getTimeZone("UTC"), () -> screen, false).lines(event);
  }

  private static String line(ActionKind kind, Event.Builder event) {
    return lines(action(kind, "/etc/f", event), PIPE).get(0);
  }

  private static Event.Builder on(Operation op) {
    return Event.of(op, "/etc/f");
  }

  @Test
  void aLineSaysWhatWhoAndWhere() {
    assertThat(line(ActionKind.REPLACED, Event.of(Operation.RENAME, "/etc/f.new").to("/etc/f")))
        .isEqualTo("00:00:00  replaced  /etc/f  mv[9] ← renew  root  net.service");
  }

  @Test
  void aFileThatWasMovedOverAnotherIsNamedUnlessItWasTemporary() {
    assertThat(line(ActionKind.REPLACED, Event.of(Operation.RENAME, "/etc/hosts").to("/etc/f")))
        .contains("/etc/f  with hosts  ");
    assertThat(line(ActionKind.REPLACED, Event.of(Operation.RENAME, "/srv/f").to("/etc/f")))
        .contains("/etc/f  with /srv/f  ");
    assertThat(line(ActionKind.REPLACED, Event.of(Operation.RENAME, "/etc/sedAb12Cd").to("/etc/f")))
        .contains("/etc/f  mv[9]");
  }

  @Test
  void aRenameKeepsBothNamesAtEightyColumns() {
    String from = "/var/log/applications/billing/billing.log.2.gz";
    for (String to :
        List.of(from.replace(".2.", ".3."), "/srv/archive/applications/billing.log.3.gz")) {
      Event rename = action(ActionKind.RENAMED, from, Event.of(Operation.RENAME, from).to(to));
      String line = lines(rename, new Screen(80, false, true)).get(0);

      assertThat(line).contains("/billing.log.2.gz → ", "billing.log.3.gz  mv[9]");
      assertThat(Screen.width(line)).isLessThanOrEqualTo(80);
    }
  }

  @Test
  void detailsSuitTheAction() {
    Effect chmod =
        Effect.NONE.withOwnership(new Ownership(0100644, 0, 0), new Ownership(0104755, 0, 0));

    assertThat(line(ActionKind.MODE_CHANGED, on(Operation.CHMOD).effect(chmod)))
        .contains("  644 → 4755  ");
    assertThat(line(ActionKind.REFUSED, on(Operation.OPEN).flags(1).result("EACCES")))
        .contains("  open to write: EACCES  ");
    assertThat(line(ActionKind.RENAMED, on(Operation.RENAME).to("/etc/f.1")))
        .contains("/etc/f → f.1  ");
    assertThat(
            line(
                ActionKind.APPENDED,
                on(Operation.WRITE).effect(Effect.ofGrowth(1200, 5000).withDeleted(true))))
        .contains("(deleted, still open)", "  1.2 kB, unknown share of 5.0 kB  ");
  }

  @Test
  void thePathGivesWayBeforeTheProcess() {
    String path = "/very/long".repeat(20) + "/name";

    assertThat(
            lines(
                    action(ActionKind.DELETED, path, on(Operation.UNLINK)),
                    new Screen(80, false, false))
                .get(0))
        .hasSize(80)
        .contains("  ...")
        .endsWith("/name  mv[9] <- renew  root  net.service");
  }

  @Property(seed = "1")
  void itFitsAnyWidthAndHasNoControlCharacter(
      @ForAll(supplier = AwkwardNames.class) String name,
      @ForAll ActionKind kind,
      @ForAll Operation op,
      @ForAll @IntRange(min = 1, max = 200) int columns,
      @ForAll boolean unicode) {
    Caller caller =
        Processes.inContainer(
            Processes.caller(9, name, null, Processes.script(8, "/" + name + "x")), name, name, 1);
    Event event =
        Event.of(op, "/from/" + name)
            .to("/" + name)
            .result(kind == ActionKind.FAILED ? name : Event.OK)
            .build(0, caller, Origin.UNKNOWN);
    Event action =
        event.withAction(
            new Action(kind, "/" + name, Event.UNKNOWN, 2, List.of("+" + name + "\t")),
            Effect.NONE);

    for (Event each : List.of(action, Event.lost(columns, Origin.UNKNOWN))) {
      List<String> plain = lines(each, new Screen(columns, false, unicode));
      assertThat(Screen.width(plain.get(0))).isLessThanOrEqualTo(columns);
      assertThat(plain)
          .allMatch(
              line ->
                  line.matches(unicode ? "[^\\p{Cc}\\p{Cs}\\p{Zl}\\p{Zp}\\x{202e}]*" : "[ -~]*"));
      assertThat(lines(each, new Screen(columns, true, unicode)))
          .map(line -> line.replaceAll("\033\\[\\d+m", ""))
          .isEqualTo(plain);
    }
  }
}
