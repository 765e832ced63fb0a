package whofs.totals;

import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Identity;

/**
 * All the processes that a table cannot tell apart: those with one name, script, user, unit and
 * container, and started by one script.
 */
final class Program {
  /** A command that is active for longer counts for itself, and not for its script. */
  private static final long BRIEF_MICROS = 10_000_000;

  /** Programs that only run another, and so do not part a command from its script. */
  private static final Set<String> WRAPPERS =
      Set.of("sh", "xargs", "find", "timeout", "time", "flock", "sudo", "runuser");

  final @Nullable String comm;
  final @Nullable String script;
  final long uid;
  final @Nullable String unit;
  final @Nullable String container;
  private final @Nullable String parentScript;

  final Map<String, Cell> cells = new HashMap<>(2);
  final Pids pids = new Pids();
  int lastPid = Event.UNKNOWN;
  boolean isLongLived;

  /** The one process whose time of activity is being measured. */
  private int timedPid = Event.UNKNOWN;

  private long timedSince;
  private long timedUntil;

  /**
   * The sums of one program for one file. For files that the table has forgotten, the path is a
   * directory above them, and ends in a slash.
   */
  static final class Cell {
    final Program program;
    final Totals totals = new Totals();
    final String path;
    long files;
    boolean isDeleted;

    /** The bytes before the present interval, and in the last complete one. */
    long writtenBefore;

    long readBefore;
    long writtenLately;
    long readLately;

    Cell(Program program, String path) {
      this.program = program;
      this.path = path;
    }

    boolean isFolded() {
      return path.endsWith("/");
    }

    /** How much the cell is worth keeping, in any order of the table. A call counts as a page. */
    double weight() {
      return (double) totals.bytes() + totals.bytesRead + 4096.0 * totals.calls;
    }

    void addAll(Cell other) {
      totals.addAll(other.totals);
      files += other.files;
      writtenBefore += other.writtenBefore;
      readBefore += other.readBefore;
      writtenLately += other.writtenLately;
      readLately += other.readLately;
    }
  }

  Program(Caller caller) {
    Identity identity = caller.identityOrNone();
    comm = caller.comm();
    script = identity.script();
    uid = caller.uid();
    unit = identity.unit();
    container = identity.containerName() != null ? identity.containerName() : identity.container();
    parentScript = script != null ? null : scriptThatRan(identity);
  }

  private static @Nullable String scriptThatRan(Identity command) {
    for (Identity.Parent parent : command.parents()) {
      if (parent.script() != null || !WRAPPERS.contains(parent.comm())) {
        return parent.script();
      }
    }
    return null;
  }

  /** The script that it counts for: its own, or for a brief command the one that ran it. */
  @Nullable String countedScript() {
    return script != null || isLongLived ? script : parentScript;
  }

  void sawProcess(int pid, long micros) {
    if (pid == Event.UNKNOWN) {
      return;
    }
    if (pid != lastPid) {
      pids.add(pid);
      lastPid = pid;
    }
    if (pid == timedPid) {
      timedUntil = micros;
      isLongLived |= timedUntil - timedSince >= BRIEF_MICROS;
    } else if (timedPid == Event.UNKNOWN || micros - timedUntil > BRIEF_MICROS) {
      timedPid = pid;
      timedSince = micros;
      timedUntil = micros;
    }
  }

  double weight() {
    return cells.values().stream().mapToDouble(Cell::weight).sum();
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof Program program
        && uid == program.uid
        && Objects.equals(comm, program.comm)
        && Objects.equals(script, program.script)
        && Objects.equals(parentScript, program.parentScript)
        && Objects.equals(unit, program.unit)
        && Objects.equals(container, program.container);
  }

  @Override
  public int hashCode() {
    return Objects.hash(comm, script, parentScript, uid, unit, container);
  }
}
