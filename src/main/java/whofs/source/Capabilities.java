package whofs.source;

import java.util.Map;
import java.util.Set;
import whofs.event.Operation;
import whofs.event.Via;

/**
 * What a source can and cannot see. The warnings about filters that can never match come from it,
 * and a test holds the table in docs/other-tools.md to it.
 *
 * @param name the source, as a sentence names it
 * @param unseen the operations that it gives no event for
 * @param substitutes the operations that it gives only as another
 * @param limits the facts that it has not, or not always
 */
public record Capabilities(
    Via via,
    String name,
    Set<Operation> unseen,
    Map<Operation, Operation> substitutes,
    Map<Fact, Support> limits) {

  /** Something that a source may be able to tell, beyond the kinds of operation. */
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
    /** Each read. */
    READS,
    /** A call that fails. */
    FAILURES,
    /** Whether an open is for reading or for writing. */
    OPEN_FLAGS,
    /** Whether an open is to run a program. */
    EXECUTION
  }

  public enum Support {
    ALWAYS,
    SOMETIMES,
    NEVER
  }

  /**
   * The operations that only a mount sees, since the kernel has no hook or notification for them.
   */
  public static final Set<Operation> ONLY_IN_A_MOUNT =
      Set.of(
          Operation.GETATTR,
          Operation.ACCESS,
          Operation.READLINK,
          Operation.FLUSH,
          Operation.FSYNC,
          Operation.FSYNCDIR,
          Operation.STATFS,
          Operation.GETXATTR,
          Operation.LISTXATTR);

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
