package whofs.process;

import java.util.Objects;
import org.jspecify.annotations.Nullable;
import whofs.event.Identity;

/**
 * Feeds the {@link ProcessTable} from eBPF's records of each fork, exec and exit. They come in
 * order with the records of calls, so a process's latest phase is the one that made a call. No
 * record reports a change of name or user, but each carries the present ones.
 */
public final class TracedProcesses {
  private final ProcessTable table;

  /**
   * The process that a record is about, as the kernel saw it at that time. {@code program} changes
   * with each exec.
   */
  public record Seen(
      long time, int pid, int parentPid, int program, String comm, long uid, long gid) {}

  public TracedProcesses(ProcessTable table) {
    this.table = table;
  }

  /** Fills the table from /proc. Call it at the start, and when records have been lost. */
  public void restart() {
    table.restart(Proc.pids());
  }

  public void forked(Seen parent, int pid) {
    Phase child = new Phase(pid, parent.time(), parent.comm(), parent.uid(), parent.gid());
    child.program = parent.program();
    table.adopt(child, phaseOf(parent), parent.pid());
  }

  /** {@code arguments} are separated by NULs, and null if the kernel could not read them. */
  public void executed(Seen process, @Nullable String arguments) {
    Phase program = phaseAsSeen(process);
    Phase before = table.living(process.pid(), process.time());
    if (before != null) {
      program.continueProcessOf(before);
    } else {
      program.parent = table.living(process.parentPid(), process.time());
    }
    program.arguments = arguments;
    table.begin(program);
  }

  public void exited(Seen process) {
    table.exited(process.time(), process.pid());
  }

  public Identity identityOf(Seen process) {
    return Objects.requireNonNullElse(phaseOf(process).identity(), Identity.NONE);
  }

  private Phase phaseOf(Seen process) {
    Phase known = table.living(process.pid(), process.time());
    if (known != null && known.program != null && known.program != process.program()) {
      // The record of its exec was lost.
      executed(process, null);
      return phaseOf(process);
    }
    if (known != null) {
      known.program = process.program();
    }
    if (known != null && process.comm().equals(known.comm) && process.uid() == known.uid) {
      return known;
    }
    Phase phase;
    if (known == null) {
      // Its fork was not seen, or its first thread has exited.
      phase = phaseAsSeen(process);
      phase.parent = table.living(process.parentPid(), process.time());
    } else {
      phase = known.next(process.time(), process.comm(), process.uid(), process.gid());
    }
    table.begin(phase);
    return phase;
  }

  private static Phase phaseAsSeen(Seen process) {
    Phase phase =
        new Phase(process.pid(), process.time(), process.comm(), process.uid(), process.gid());
    phase.program = process.program();
    return phase;
  }
}
