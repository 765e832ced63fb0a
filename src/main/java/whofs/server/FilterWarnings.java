package whofs.server;

import java.util.List;
import java.util.function.Consumer;
import java.util.stream.Stream;
import whofs.backing.Volumes;
import whofs.error.Wording;
import whofs.event.Event;
import whofs.event.OpenFlag;
import whofs.event.Operation;
import whofs.event.Via;
import whofs.holders.Holder;
import whofs.mount.MountSource;
import whofs.source.Capabilities;
import whofs.source.Capabilities.Fact;
import whofs.source.Capabilities.Support;
import whofs.source.ebpf.EbpfSource;

/** Warns of filters that can never match, because the source does not report what they ask for. */
final class FilterWarnings {
  private FilterWarnings() {}

  static void warn(Capabilities source, Selection selection, Consumer<String> warnings) {
    List<Operation> missing =
        selection.namedOperations().stream().filter(op -> !source.gives(op)).toList();
    for (Operation op : missing) {
      warnings.accept(
          "--op "
              + op.label()
              + " can never match, since "
              + source.name()
              + " does not give it; "
              + adviceOn(op, source));
    }
    if (selection.namedOperations().contains(Operation.GETATTR)
        && source.gives(Operation.GETATTR)
        && source.lacks(Fact.STATS)
        && !selection.failedOnly()) {
      warnings.accept(
          "--op getattr matches only the names that are missing, since "
              + source.name()
              + " sees no stat that succeeds; a mount does");
    }
    if (selection.failedOnly() && source.lacks(Fact.FAILURES)) {
      warnings.accept(
          "--failed can never match, since "
              + source.name()
              + " sees no failed calls; mount, or use --source ebpf");
    }
    if (selection.slowMicros() != Event.UNKNOWN && source.lacks(Fact.DURATIONS)) {
      warnings.accept(
          "--slower-than can never match, since "
              + source.name()
              + " does not time calls; mount, or use --source ebpf");
    }
    if (selection.needsProcess() && source.supportFor(Fact.PROCESS) != Support.ALWAYS) {
      warnings.accept(
          "a filter on the process or its user drops all but some writes, since "
              + source.name()
              + " names nobody; as root, fanotify does");
    }
    if (missing.isEmpty() && !admitsAny(source, selection)) {
      warnings.accept(
          "--op, --exclude-op and --perm, as given, let through nothing that "
              + source.name()
              + " gives");
    }
  }

  /**
   * Warns of --op flush on local filesystems. A mount logs a flush only where close(2) can fail.
   */
  static void warnOfFlush(Volumes volumes, Selection selection, Consumer<String> warnings) {
    if (volumes.areAllLocal() && selection.namedOperations().contains(Operation.FLUSH)) {
      warnings.accept(
          "--op flush can never match, since a mount gives it only on a network filesystem; try release");
    }
  }

  /**
   * Warns that a mount cannot give some of the named operations, or time any call, for files that
   * are already open.
   */
  static void warnOfEarlierHolders(
      List<Holder> holders, Selection selection, Consumer<String> warnings) {
    List<String> unseen =
        selection.slowMicros() != Event.UNKNOWN
            ? List.of("slow call")
            : Stream.of(Operation.FSYNC, Operation.READ)
                .filter(selection.namedOperations()::contains)
                .map(Operation::label)
                .toList();
    List<String> open =
        holders.stream()
            .filter(holder -> Character.isDigit(holder.fd().charAt(0)))
            .map(Holder::fileAndProcess)
            .toList();
    if (!unseen.isEmpty() && !open.isEmpty()) {
      warnings.accept(
          "no "
              + String.join(" or ", unseen)
              + " is seen on a file that is already open, until its process opens it again or is restarted: "
              + Wording.someOf(open));
    }
  }

  private static String adviceOn(Operation op, Capabilities source) {
    Operation substitute = source.substitutes().get(op);
    if (substitute != null) {
      return source.via() == Via.FUSE
          ? "try " + substitute.label()
          : "it gives " + substitute.label() + " for that";
    }
    Operation inMount = MountSource.CAPABILITIES.substitutes().get(op);
    if (EbpfSource.CAPABILITIES.gives(op) && op != Operation.GETATTR) {
      return "eBPF does, where the kernel allows it, and so does a mount for the files that are opened after it";
    }
    return inMount == null
        ? "a mount does, for the files that are opened after it"
        : "a mount gives " + inMount.label();
  }

  private static boolean admitsAny(Capabilities source, Selection selection) {
    return selection.namedOperations().contains(Operation.LOST)
        || (!source.lacks(Fact.EXECUTION)
            && selection.admits(Operation.OPEN, OpenFlag.O_EXEC.bit()))
        || (!source.lacks(Fact.OPEN_FLAGS)
            && selection.admits(Operation.OPEN, OpenFlag.O_RDWR.bit()))
        || Stream.of(Operation.values())
            .anyMatch(
                op ->
                    op != Operation.LOST
                        && source.gives(op)
                        && selection.admits(op, Event.UNKNOWN));
  }
}
