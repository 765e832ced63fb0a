package whofs.server;

import java.util.Arrays;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import whofs.backing.Volumes;
import whofs.event.Event;
import whofs.event.OpenFlag;
import whofs.event.Operation;
import whofs.event.Via;

/** Warns of filters that ask a source for what it never gives. */
final class FilterWarnings {
  private static final String NOT_IN_A_MOUNT = "access opendir releasedir";
  private static final String NOT_TRACED =
      "getattr access readlink flush fsync fsyncdir statfs getxattr listxattr";

  /** A notification says only that some attribute has changed. */
  private static final String NOTIFIED_AS_SETATTR = "chmod chown utimens setxattr removexattr";

  private static final String NOTIFIED_AS_WRITE = "truncate fallocate";

  private FilterWarnings() {}

  static void warn(Via via, Selection selection, Consumer<String> warnings) {
    boolean notified = via == Via.FANOTIFY || via == Via.INOTIFY;
    String source = via == Via.FUSE ? "a mount" : via == Via.EBPF ? "eBPF" : via.label();
    boolean warned = false;
    for (Operation op : selection.namedOperations()) {
      String instead = instead(via, op);
      if (instead != null) {
        warnings.accept(
            "--op "
                + op.label()
                + " can never match, since "
                + source
                + " does not give it; "
                + instead);
        warned = true;
      }
    }
    if (selection.failedOnly() && notified) {
      warnings.accept(
          "--failed can never match, since "
              + source
              + " sees no failed calls; mount, or use --source ebpf");
    }
    if (selection.needsProcess() && via == Via.INOTIFY) {
      warnings.accept(
          "a filter on the process or its user drops all but some writes, since inotify names nobody; as root, fanotify does");
    }
    if (!warned && !admitsAny(via, selection)) {
      warnings.accept(
          "--op, --exclude-op and --perm, as given, let through nothing that " + source + " gives");
    }
  }

  /** A mount does not pass on a close where it cannot fail. */
  static void warnOfFlush(Volumes volumes, Selection selection, Consumer<String> warnings) {
    if (volumes.areAllLocal() && selection.namedOperations().contains(Operation.FLUSH)) {
      warnings.accept(
          "--op flush can never match, since a mount gives it only on a network filesystem; try release");
    }
  }

  /** What to do about an operation that the source lacks; null if it has it. */
  private static @Nullable String instead(Via via, Operation op) {
    if (via == Via.FUSE) {
      return isIn(NOT_IN_A_MOUNT, op)
          ? "try " + (op == Operation.ACCESS ? "getattr" : "readdir")
          : null;
    }
    if (isIn(NOT_TRACED, op)) {
      return op == Operation.ACCESS ? "a mount gives getattr" : "a mount does";
    }
    if (via != Via.EBPF && isIn(NOTIFIED_AS_SETATTR, op)) {
      return "it gives setattr for that";
    }
    return via != Via.EBPF && isIn(NOTIFIED_AS_WRITE, op) ? "it gives write for that" : null;
  }

  private static boolean admitsAny(Via via, Selection selection) {
    boolean knowsFlags = via == Via.FUSE || via == Via.EBPF;
    return selection.namedOperations().contains(Operation.LOST)
        || (via != Via.INOTIFY && selection.admits(Operation.OPEN, OpenFlag.O_EXEC.bit()))
        || (knowsFlags && selection.admits(Operation.OPEN, OpenFlag.O_RDWR.bit()))
        || Arrays.stream(Operation.values())
            .filter(op -> op != Operation.LOST && instead(via, op) == null)
            .anyMatch(op -> selection.admits(op, Event.UNKNOWN));
  }

  private static boolean isIn(String labels, Operation op) {
    return List.of(labels.split(" ", -1)).contains(op.label());
  }
}
