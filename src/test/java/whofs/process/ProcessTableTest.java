package whofs.process;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.TreeMap;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import org.junit.jupiter.api.Test;
import whofs.event.Caller;
import whofs.event.Event;

/** The processes are a table here, and the history hears of their changes only at a catch-up. */
final class ProcessTableTest {
  private static final int SHELL = 1;

  private record Running(String comm, long uid, boolean isCopy) {}

  private final Map<Integer, Running> table = new TreeMap<>();
  private final List<Runnable> unread = new ArrayList<>();
  private final ProcessTable history =
      new ProcessTable(false, pid -> false, this::snapshot, pid -> table.get(pid).isCopy());
  private long now;

  ProcessTableTest() {
    reset();
  }

  @Property(seed = "1")
  void aNameOrAUserIsRightOrUnknownHoweverLateItIsAsked(@ForAll long seed) {
    reset();
    Random random = new Random(seed);
    int nextPid = SHELL + 1;
    for (int batch = 0; batch < 12; batch++) {
      long from = now;
      List<Map<Integer, Running>> moments = new ArrayList<>();
      for (int changes = random.nextInt(7); changes >= 0; changes--) {
        changeAny(random, nextPid++);
        moments.add(new HashMap<>(table));
      }
      long to = catchUp();
      for (Map<Integer, Running> moment : moments) {
        moment.forEach(
            (pid, truth) -> {
              Caller caller = history.between(pid, from, to).caller(false);
              assertThat(caller.comm()).isIn(truth.comm(), null);
              assertThat(caller.uid()).isIn(truth.uid(), (long) Event.UNKNOWN);
            });
      }
      history.forgetBefore(to);
      // What has stayed the same since the catch-up leaves no doubt of its name.
      table.forEach((pid, truth) -> assertThat(who(pid, to)).startsWith(truth.comm() + " "));
    }
  }

  @Test
  void aChildThatHasGoneTakesAfterItsParent() {
    fork(2, SHELL);
    exit(2);
    catchUp();

    assertThat(who(2, 0)).isEqualTo("sh 0");
  }

  @Test
  void anExecLeavesTheNameOpenOnlyForAWindowThatHoldsIt() {
    exec(SHELL, "tee");
    long seen = catchUp();

    assertThat(who(SHELL, 0)).isEqualTo("? 0");
    assertThat(who(SHELL, seen)).isEqualTo("tee 0");
  }

  @Test
  void aChangeOfUserLeavesTheUserOpenOnlyForAWindowThatHoldsIt() {
    setUser(SHELL, 33);
    long seen = catchUp();

    assertThat(who(SHELL, 0)).isEqualTo("sh ?");
    assertThat(who(SHELL, seen)).isEqualTo("sh 33");
  }

  @Test
  void aChildIsNotGivenTheUserThatItsParentBecameLater() {
    exec(SHELL, "su");
    fork(2, SHELL);
    exit(2);
    setUser(SHELL, 33);
    catchUp();

    assertThat(who(2, 0)).endsWith(" ?");
  }

  @Test
  void aThreadWithAUserOfItsOwnLeavesTheUserOpenForGood() {
    history.changedUser(++now, SHELL, 33, false);

    assertThat(who(SHELL, catchUp())).isEqualTo("sh ?");
  }

  @Test
  void aChildOfCloneParentIsNotTakenForTheParentThatTheKernelNames() {
    table.put(2, new Running("worker", 33, true));
    history.forked(++now, 2, SHELL, true);

    assertThat(who(2, catchUp())).isEqualTo("worker 33");
  }

  @Test
  void aReusedPidIsToldApartByTheWindow() {
    fork(2, SHELL);
    exit(2);
    long first = catchUp();
    exec(SHELL, "cron");
    long between = catchUp();
    fork(2, SHELL);
    catchUp();

    assertThat(history.between(2, 0, first).caller(false).comm()).isEqualTo("sh");
    assertThat(who(2, between)).isEqualTo("cron 0");
    assertThat(who(2, 0)).isEqualTo("? 0");
  }

  @Test
  void whatHasEndedIsForgottenOnceNoNotificationCanNeedIt() {
    fork(2, SHELL);
    long alive = catchUp();
    exit(2);
    long gone = catchUp();

    history.forgetBefore(alive);
    assertThat(history.at(2, alive)).isNotNull();
    history.forgetBefore(gone);
    assertThat(history.at(2, alive)).isNull();
  }

  @Test
  void afterAnOverflowNoNameIsGivenToWhatCameBefore() {
    table.put(SHELL, new Running("tee", 0, false));
    history.overflowed();
    assertThat(history.needsRestart()).isTrue();

    now++;
    history.restart(List.of(SHELL));

    assertThat(who(SHELL, 0)).startsWith("? ");
    assertThat(who(SHELL, now)).isEqualTo("tee 0");
  }

  @Test
  void afterAnOverflowAUserIsNotGivenToWhatMayHaveBeenRootsDoing() {
    table.put(SHELL, new Running("sh", 33, false));
    history.overflowed();

    now++;
    history.restart(List.of(SHELL));

    assertThat(who(SHELL, 0)).endsWith(" ?");
    assertThat(who(SHELL, now)).isEqualTo("sh 33");
  }

  private void reset() {
    now = 0;
    table.clear();
    table.put(SHELL, new Running("sh", 0, false));
    history.restart(List.of(SHELL));
  }

  private void changeAny(Random random, int freePid) {
    int pid = List.copyOf(table.keySet()).get(random.nextInt(table.size()));
    String comm = "program" + random.nextInt(3);
    switch (random.nextInt(pid == SHELL ? 4 : 6)) {
      case 0 -> fork(freePid, pid);
      case 1 -> exec(pid, comm);
      case 2 -> rename(pid, comm);
      case 3 -> setUser(pid, random.nextInt(3));
      default -> exit(pid);
    }
  }

  private void fork(int pid, int parent) {
    long time = ++now;
    table.put(pid, new Running(table.get(parent).comm(), table.get(parent).uid(), true));
    unread.add(() -> history.forked(time, pid, parent, true));
  }

  private void exec(int pid, String comm) {
    long time = ++now;
    table.put(pid, new Running(comm, table.get(pid).uid(), false));
    unread.add(() -> history.executed(time, pid));
  }

  private void rename(int pid, String comm) {
    long time = ++now;
    table.put(pid, new Running(comm, table.get(pid).uid(), table.get(pid).isCopy()));
    unread.add(() -> history.renamed(time, pid, comm));
  }

  private void setUser(int pid, long uid) {
    long time = ++now;
    table.put(pid, new Running(table.get(pid).comm(), uid, table.get(pid).isCopy()));
    unread.add(() -> history.changedUser(time, pid, uid, true));
  }

  private void exit(int pid) {
    long time = ++now;
    table.remove(pid);
    unread.add(() -> history.exited(time, pid));
  }

  private long catchUp() {
    now++;
    unread.forEach(Runnable::run);
    unread.clear();
    return now;
  }

  private ProcSnapshot snapshot(int pid) {
    Running running = table.get(pid);
    return running == null ? null : new ProcSnapshot(running.comm(), running.uid(), 0, false, now);
  }

  private String who(int pid, long from) {
    Caller caller = history.between(pid, from, now).caller(false);
    return (caller.comm() == null ? "?" : caller.comm())
        + " "
        + (caller.uid() == Event.UNKNOWN ? "?" : Long.toString(caller.uid()));
  }

  @Test
  void aFullTableForgetsTheProcessThatWasAskedAboutLongestAgo() {
    for (int pid = SHELL + 1; pid <= SHELL + ProcessTable.CAPACITY; pid++) {
      fork(pid, SHELL);
    }
    long time = catchUp();

    assertThat(history.at(SHELL + 1, time)).isNull();
    assertThat(history.at(SHELL + 2, time)).isNotNull();
    assertThat(history.at(SHELL, time)).isNotNull();
  }

  @Test
  void aReusedPidIsAnotherProcessAndAnExecIsNot() {
    fork(2, SHELL);
    long first = catchUp();
    exec(2, "tee");
    long afterExec = catchUp();
    exit(2);
    fork(2, SHELL);
    long second = catchUp();

    assertThat(history.at(2, afterExec).startTime).isEqualTo(history.at(2, first).startTime);
    assertThat(history.at(2, second).isSameAs(history.at(2, first))).isFalse();
  }
}
