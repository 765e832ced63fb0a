package whofs.action;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Identity;
import whofs.event.Processes;

class ChainTest {
  private static Caller below(String... cmdlines) {
    return Processes.caller(
        99,
        "mv",
        null,
        IntStream.range(0, cmdlines.length)
            .mapToObj(i -> Processes.parent(50 - i, cmdlines[i]))
            .toArray(Identity.Parent[]::new));
  }

  private static String user(Caller caller) {
    return Chain.user(caller, uid -> "u" + uid);
  }

  @Test
  void scriptsStandForTheirInterpreters() {
    Caller caller =
        Processes.caller(
            9,
            "python3",
            "/opt/app.py",
            Processes.script(8, "/etc/job"),
            Processes.script(7, "/etc/job"),
            Processes.parent(1, "init"));

    assertThat(Chain.of(caller)).containsExactly("app.py", "job");
  }

  @Test
  void parentsThatOnlyPassACommandOnAreLeftOut() {
    assertThat(Chain.of(below("timeout 5 mv", "sh -ec mv a b", "sudo x", "bash")))
        .containsExactly("mv", "bash");
  }

  @Test
  void itEndsWhereAJobBeginsOrAtFourLinks() {
    assertThat(Chain.of(below("bash", "sshd", "other"))).containsExactly("mv", "bash", "sshd");
    assertThat(Chain.of(below("make", "systemd --user", "other"))).containsExactly("mv", "make");
    assertThat(Chain.of(below("a", "b", "c", "d"))).containsExactly("mv", "a", "b", "c");
    assertThat(Chain.of(Caller.UNKNOWN)).containsExactly("?");
  }

  @Test
  void theLoginIsNamedOnlyIfItIsAnotherUser() {
    assertThat(user(Processes.inUnit(below("sudo mv", "bash"), null, 34)))
        .isEqualTo("u0 (sudo by u34)");
    assertThat(user(Processes.inUnit(below("bash"), null, 34))).isEqualTo("u0 (login u34)");
    assertThat(user(Processes.inUnit(below("bash"), null, 0))).isEqualTo("u0");
  }

  @Test
  void withoutAnAuditUidTheLoginIsWhoRanSudo() {
    Caller caller =
        Processes.caller(
            9,
            "mv",
            null,
            Processes.parent(8, "sudo mv"),
            Processes.parent(7, "sudo mv"),
            new Identity.Parent(6, "bash", 34, "-bash", null, null));

    assertThat(user(caller)).isEqualTo("u0 (sudo by u34)");
  }

  @Test
  void thePlaceIsTheContainerTheJobOrTheUnit() {
    String id = "0123456789abcdef".repeat(4);

    assertThat(Chain.context(Processes.inContainer(below(), id, "web", 7)))
        .isEqualTo("container web, pid 7");
    assertThat(Chain.context(Processes.inContainer(below(), id, null, Event.UNKNOWN)))
        .isEqualTo("container 0123456789ab");
    assertThat(Chain.context(Processes.inContainer(below(), null, null, 7)))
        .isEqualTo("pid 7 in its namespace");
    assertThat(
            Chain.context(
                Processes.inUnit(below("/bin/sh -c tidy --all", "cron"), "cron.service", 0)))
        .isEqualTo("cron: tidy --all");
    assertThat(Chain.context(Processes.inUnit(below("bash"), "app.service", 0)))
        .isEqualTo("app.service");
    assertThat(Chain.context(Caller.UNKNOWN)).isEmpty();
  }
}
