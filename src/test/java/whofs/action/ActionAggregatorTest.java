package whofs.action;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.List;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.constraints.IntRange;
import net.jqwik.api.constraints.Size;
import org.junit.jupiter.api.Test;
import whofs.event.Caller;
import whofs.event.Effect;
import whofs.event.Event;
import whofs.event.Identity;
import whofs.event.Operation;
import whofs.event.Origin;
import whofs.event.Ownership;
import whofs.event.Processes;

class ActionAggregatorTest {
  private static final long SECOND = 1_000_000;
  private static final Ownership OPEN = new Ownership(0100644, 0, 0);
  private static final Ownership CLOSED = new Ownership(0100600, 0, 0);

  private final List<Event> actions = new ArrayList<>();
  private final ActionAggregator aggregator = new ActionAggregator(actions::add);
  private long now = SECOND;

  private void by(int pid, Event.Builder... events) {
    by(Processes.caller(pid, "p" + pid, null), events);
  }

  private void by(Caller caller, Event.Builder... events) {
    for (Event.Builder event : events) {
      aggregator.accept(event.build(now++, caller, Origin.UNKNOWN));
    }
  }

  private static Event.Builder op(Operation op, String name) {
    return Event.of(op, "/d/" + name);
  }

  private static Event.Builder write(String name, long size) {
    return op(Operation.WRITE, name).size(size);
  }

  private static Event.Builder growth(String name, long grew) {
    return op(Operation.WRITE, name).effect(Effect.ofGrowth(grew, Event.UNKNOWN));
  }

  private static Event.Builder rename(String from, String to, boolean replaces) {
    return op(Operation.RENAME, from).to("/d/" + to).effect(Effect.NONE.withReplaced(replaces));
  }

  private List<String> finish() {
    aggregator.finish();
    return actions.stream()
        .map(
            event ->
                event.action().kind().label()
                    + " "
                    + event.action().path().substring(3)
                    + " by "
                    + event.caller().pid())
        .toList();
  }

  @Test
  void sedInPlaceIsOneReplacement() {
    by(
        7,
        op(Operation.OPEN, "f").flags(0),
        op(Operation.CREATE, "sedAb12Cd"),
        op(Operation.READ, "f").size(9),
        write("sedAb12Cd", 12),
        op(Operation.CHOWN, "sedAb12Cd"),
        op(Operation.SETXATTR, "sedAb12Cd"),
        rename("sedAb12Cd", "f", true));

    assertThat(finish()).containsExactly("replaced f by 7");
    assertThat(actions.get(0).action().bytes()).isEqualTo(12);
  }

  @Test
  void aSaveWithABackupIsOneReplacement() {
    by(
        7,
        op(Operation.CREATE, ".f.swp"),
        op(Operation.CREATE, "4913"),
        op(Operation.UNLINK, "4913"),
        rename("f", "f~", false),
        op(Operation.CREATE, "f"),
        write("f", 3),
        op(Operation.CHMOD, "f"),
        op(Operation.UNLINK, "f~"),
        op(Operation.UNLINK, ".f.swp"));

    assertThat(finish()).containsExactly("replaced f by 7");
  }

  @Test
  void aSaveInPlaceIsOneRewriteEvenIfOnlyGrowthShows() {
    by(
        7,
        op(Operation.CREATE, ".f.swp"),
        op(Operation.CREATE, ".f.swpx"),
        op(Operation.UNLINK, ".f.swpx"),
        growth("f", 3),
        op(Operation.SETATTR, "f"),
        op(Operation.UNLINK, ".f.swp"));

    assertThat(finish()).containsExactly("rewritten f by 7");
  }

  @Test
  void aNewModeIsNotHiddenByTheWriteBeforeIt() {
    by(
        7,
        growth("f", 3),
        op(Operation.SETATTR, "f").effect(Effect.NONE.withOwnership(OPEN, CLOSED)));
    by(8, growth("g", 3), op(Operation.CHMOD, "g").mode(0600));

    assertThat(finish())
        .containsExactly(
            "appended f by 7", "mode changed f by 7", "appended g by 8", "mode changed g by 8");
  }

  @Test
  void whoMovesAFileIntoPlaceHasReplacedIt() {
    by(7, op(Operation.CREATE, "f.new"), write("f.new", 3));
    by(8, rename("f.new", "f", true));

    assertThat(finish()).containsExactly("replaced f by 8");
  }

  @Test
  void aRenameHidesNeitherAnotherWriterNorARefusal() {
    by(7, op(Operation.CREATE, "a"), op(Operation.CREATE, "b"));
    by(8, growth("a", 5), op(Operation.OPEN, "b").result("EACCES"));
    by(7, rename("a", "f", true), rename("b", "g", true));

    assertThat(finish())
        .contains("appended a by 8", "refused b by 8", "replaced f by 7", "replaced g by 7");
  }

  @Test
  void aRotationIsARenameAndACreation() {
    by(7, rename("log", "log.1", false), op(Operation.CREATE, "log"), op(Operation.CHMOD, "log"));

    assertThat(finish()).containsExactly("renamed log by 7", "created log by 7");
  }

  @Test
  void aRenameToANameThatWasJustVacatedReplacesNothing() {
    by(7, rename("log.1", "log.2", false), rename("log", "log.1", false));

    assertThat(finish()).containsExactly("renamed log.1 by 7", "renamed log by 7");
  }

  @Test
  void aLaterFileOfTheSameNameErasesNoRename() {
    by(
        7,
        rename("spool", "first", false),
        op(Operation.CREATE, "spool"),
        rename("spool", "second", false));

    assertThat(finish()).containsExactly("renamed spool by 7", "created second by 7");
  }

  @Test
  void aSaveIsNotCalledAReplacementWhereThatIsUnknown() {
    by(7, op(Operation.CREATE, "t"), op(Operation.RENAME, "t").to("/d/f"));

    assertThat(finish()).containsExactly("written f by 7");
  }

  @Test
  void bytesGoToTheProgramThatWroteThemAcrossAnExec() {
    by(
        Processes.caller(7, "bash", null),
        op(Operation.CREATE, "f"),
        op(Operation.CREATE, "g"),
        write("g", 2));
    by(Processes.caller(7, "seq", null), write("f", 30), write("g", 40));
    aggregator.finish();

    assertThat(actions)
        .map(
            event ->
                event.action().path() + " " + event.caller().comm() + " " + event.action().bytes())
        .containsExactlyInAnyOrder("/d/f seq 30", "/d/g bash 2", "/d/g seq 40");
  }

  @Test
  void aSteadyWriterKeepsGettingLinesAfterTheClockIsSetBack() {
    now += 7200 * SECOND;
    for (int i = 0; i < 400; i++) {
      by(7, growth("log", 100));
      now += i == 100 ? -3600 * SECOND : SECOND / 10;
    }

    assertThat(actions).filteredOn(event -> event.micros() < 7200 * SECOND).hasSizeGreaterThan(2);
  }

  @Property(seed = "1")
  void actionsComeInTheOrderOfTheirTimes(
      @ForAll @Size(max = 200) List<@IntRange(max = 9999) Integer> steps) {
    List<Event> seen = new ArrayList<>();
    ActionAggregator own = new ActionAggregator(seen::add);
    long time = 0;
    for (int step : steps) {
      time += step * 30L;
      Event.Builder event =
          step % 5 == 0 ? op(Operation.UNLINK, "g" + step) : write("f" + step % 2, 1);
      own.accept(event.build(time, Processes.caller(2 + step % 3, "p", null), Origin.UNKNOWN));
    }
    own.finish();

    assertThat(seen.stream().map(Event::micros).toList()).isSorted();
  }

  @Test
  void failuresAreToldApartByTheirErrno() {
    by(
        7,
        op(Operation.GETATTR, "f").result("ENOENT"),
        write("f", 1).result("ENOSPC"),
        write("f", 1).result("ENOSPC"),
        write("f", 1).result("EIO"));
    aggregator.finish();

    assertThat(actions)
        .map(event -> event.result() + " " + event.action().times())
        .containsExactly("ENOSPC 2", "EIO 1");
  }

  @Test
  void anActionIsPassedOnOnceItsProcessIsQuiet() {
    by(7, op(Operation.UNLINK, "f"));
    aggregator.advance(now + SECOND / 10);
    assertThat(actions).isEmpty();

    aggregator.advance(now + SECOND);
    assertThat(actions).hasSize(1);
    assertThat(aggregator.isIdle()).isTrue();
  }

  @Test
  void aSteadyWriterGetsALineNowAndThen() {
    for (int i = 0; i < 1200; i++) {
      by(7, growth("log", 100));
      now += SECOND / 10;
    }

    assertThat(finish()).containsOnly("appended log by 7").hasSizeBetween(4, 10);
    assertThat(actions.stream().mapToLong(event -> event.action().bytes()).sum())
        .isEqualTo(120_000);
  }

  @Test
  void writersThatOnlyShareAParentAreNotSummed() {
    Identity.Parent init = Processes.parent(1, "systemd");
    for (int pid = 10; pid < 13; pid++) {
      by(
          Processes.inUnit(
              Processes.caller(pid, "java", null, init), pid + ".service", Event.UNKNOWN),
          growth("log", 1));
      by(Processes.caller(pid + 10, null, null, init), growth("log", 1));
    }

    assertThat(finish()).hasSize(6).doesNotHaveDuplicates();
  }

  @Test
  void droppedCreationsHoldNoFailureBack() {
    ActionAggregator failures = new ActionAggregator(actions::add, true, Event.UNKNOWN);
    failures.accept(
        op(Operation.GETATTR, "f")
            .result("ENOENT")
            .build(now, Processes.caller(7, "p", null), Origin.UNKNOWN));
    failures.acceptDropped(
        op(Operation.CREATE, "g")
            .build(now + SECOND, Processes.caller(8, "q", null), Origin.UNKNOWN));

    assertThat(actions).map(Event::result).containsExactly("ENOENT");
  }

  @Test
  void aGapIsPassedOnAtOnce() {
    Event gap = Event.lost(3, Origin.UNKNOWN);
    aggregator.accept(gap);

    assertThat(actions).containsExactly(gap);
  }

  @Property(seed = "1")
  void eachByteIsCountedOnceAndForItsWriter(
      @ForAll @Size(max = 80) List<@IntRange(max = 99_999) Integer> steps) {
    long[] missing = new long[3];
    List<Event> seen = new ArrayList<>();
    ActionAggregator own = new ActionAggregator(seen::add);
    List<Operation> others =
        List.of(Operation.CREATE, Operation.CHMOD, Operation.TRUNCATE, Operation.OPEN);
    long time = 0;
    for (int step : steps) {
      int pid = step % 3;
      String name = "f" + step / 3 % 2;
      int kind = step / 6 % 8;
      time += step / 48 % 4 == 0 ? step * 20L : 1;
      missing[pid] += kind < others.size() ? 0 : step;
      Event.Builder event = kind < others.size() ? op(others.get(kind), name) : write(name, step);
      own.accept(event.build(time, Processes.caller(pid + 2, "p", null), Origin.UNKNOWN));
    }
    own.finish();
    seen.forEach(event -> missing[event.caller().pid() - 2] -= Math.max(0, event.action().bytes()));

    assertThat(missing).containsOnly(0);
    assertThat(own.isIdle()).isTrue();
  }
}
