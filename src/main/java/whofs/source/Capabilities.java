package whofs.source;

import java.util.Map;
import java.util.Set;
import whofs.event.Operation;
import whofs.event.Via;

/**
 * Describes which operations and facts a source can report. The warnings about filters that can
 * never match are derived from it, and a test checks the table in docs/other-tools.md against it.
 *
 * @param name the source's name as messages print it
 * @param unseen the operations for which the source emits no event
 * @param substitutes the operations that the source reports as another operation, such as chmod as
 *     setattr
 * @param limits the facts that the source knows only sometimes, or never
 */
public record Capabilities(
    Via via,
    String name,
    Set<Operation> unseen,
    Map<Operation, Operation> substitutes,
    Map<Fact, Support> limits) {

  /** A detail or a case that a source may be able to report, beyond the kinds of operation. */
  public enum Fact {
    /** Which process acted. */
    PROCESS,
    /** The name of a process that exits at once. */
    BRIEF_PROCESS,
    /** A change through a descriptor, a working directory or a bind mount from before the start. */
    EARLIER_HOLDER,
    /** A change through a hard link outside the scope. */
    OUTSIDE_LINK,
    /** A change in a directory that was made a moment ago. */
    NEW_DIRECTORY,
    /** A store to a shared mapping. */
    MAPPED_WRITE,
    /** The size and the offset of a read or a write. */
    SIZES,
    /** How long a call took. */
    DURATIONS,
    /** Each read. */
    READS,
    /** A message that is sent to a Unix socket or a FIFO. */
    MESSAGES,
    /** A stat that succeeds. */
    STATS,
    /** A call that fails. */
    FAILURES,
    /** Whether an open is for reading or for writing. */
    OPEN_FLAGS,
    /** A change of the flags that chattr sets. */
    FILE_FLAGS,
    /** Whether an open is to run a program. */
    EXECUTION
  }

  public enum Support {
    ALWAYS,
    SOMETIMES,
    NEVER
  }

  public boolean gives(Operation op) {
    return !unseen.contains(op) && !substitutes.containsKey(op);
  }

  public Support supportFor(Fact fact) {
    return limits.getOrDefault(fact, Support.ALWAYS);
  }

  public boolean lacks(Fact fact) {
    return supportFor(fact) == Support.NEVER;
  }
}
