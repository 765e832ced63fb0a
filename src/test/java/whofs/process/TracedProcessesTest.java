package whofs.process;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;
import whofs.event.Identity;
import whofs.process.TracedProcesses.Seen;

class TracedProcessesTest {
  /** Above the kernel's highest pid, so that /proc has no such process. */
  private static final int PID = 5_000_000;

  private final TracedProcesses processes =
      new TracedProcesses(new ProcessTable(true, pid -> false));

  @Test
  void aNewNameWithoutAnExecIsTheSameProgram() {
    processes.executed(seen(1, 7, "sh"), "sh\0job.sh");

    Identity identity = processes.identityOf(seen(2, 7, "worker"));

    assertThat(identity.cmdline()).isEqualTo("sh job.sh");
    assertThat(identity.firstComm()).isEqualTo("sh");
  }

  @Test
  void anExecWhoseRecordWasLostLeavesNothingOfTheProgramBefore() {
    processes.executed(seen(1, 7, "sh"), "sh\0job.sh");

    assertThat(processes.identityOf(seen(2, 8, "sh"))).isEqualTo(Identity.NONE);
  }

  private static Seen seen(long time, int program, String comm) {
    return new Seen(time, PID, PID - 1, program, comm, 0, 0);
  }
}
