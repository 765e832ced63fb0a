package whofs.fuse.ops;

import java.util.function.IntSupplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import whofs.event.OpenFlag;
import whofs.event.Operation;
import whofs.fuse.nodes.Node;
import whofs.linux.Errno;
import whofs.linux.Flags;
import whofs.text.PathNames;

/** Decides whether the kernel will refuse the call that one lookup is a part of. */
final class RefusalJudge {
  private static final int RENAME_NOREPLACE = 1;

  private final Verdicts verdicts;
  private final Call call;
  private final Attempt made;
  private final Step step;

  /**
   * One name on a call's way.
   *
   * @param found null if there is no such file
   */
  record Step(Node parent, @Nullable Node found, String path) {
    boolean touches(Node node) {
      return node.equals(parent) || node.equals(found);
    }
  }

  /**
   * A refusal that is to come.
   *
   * @param isHalf a rename has been judged by its old name only
   */
  record Refusal(Operation op, String path, @Nullable String to, int errno, boolean isHalf) {}

  RefusalJudge(Verdicts verdicts, Attempt made, Step step) {
    this.verdicts = verdicts;
    this.call = made.call();
    this.made = made;
    this.step = step;
  }

  /** {@code earlier} is what an earlier step of the same call has found. */
  @Nullable Refusal judge(@Nullable Refusal earlier) {
    Node found = step.found();
    if (found != null && found.isDirectory() && verdicts.access(call, found, Flags.X_OK) != 0) {
      Refusal blocked = blockedAt(step.path());
      if (blocked != null) {
        return blocked;
      }
    }
    return switch (made.op()) {
      case OPEN -> open(found);
      case UNLINK, RMDIR ->
          found == null
              ? null
              : ifTarget(made.op(), () -> verdicts.removal(call, step.parent(), found));
      case TRUNCATE ->
          found == null || !found.isRegular()
              ? null
              : ifTarget(made.op(), () -> verdicts.access(call, found, Flags.W_OK));

      case RENAME -> rename(found, earlier);
      default ->
          found != null ? null : ifTarget(made.op(), () -> verdicts.newName(call, step.parent()));
    };
  }

  /** For a directory that the caller may not search. Null unless the call leads through it. */
  @Nullable Refusal blockedAt(String directory) {
    String target = made.target();
    String other = made.other();
    boolean leadsThrough =
        Stream.of(target, other).anyMatch(path -> path != null && path.startsWith(directory + "/"));
    return target != null && leadsThrough
        ? new Refusal(made.op(), target, other, Errno.EACCES, false)
        : null;
  }

  private @Nullable Refusal open(@Nullable Node found) {
    int flags = made.flags();
    if (found == null) {
      return OpenFlag.O_CREAT.in(flags)
          ? ifTarget(Operation.CREATE, () -> verdicts.newName(call, step.parent()))
          : null;
    }
    boolean writes = OpenFlag.allowWriting(flags) || OpenFlag.O_TRUNC.in(flags);
    if (found.isDirectory()) {
      boolean lists = !writes && !OpenFlag.O_CREAT.in(flags) && !OpenFlag.O_EXEC.in(flags);
      return lists && verdicts.access(call, found, Flags.R_OK) != 0
          ? ifTarget(Operation.READDIR, () -> Errno.EACCES)
          : null;
    }
    if (found.isSymlink()
        || (flags & Flags.O_DIRECTORY) != 0
        || (OpenFlag.O_CREAT.in(flags) && OpenFlag.O_EXCL.in(flags))) {
      return null;
    }
    int mask =
        OpenFlag.O_EXEC.in(flags)
            ? Flags.X_OK
            : (writes ? Flags.W_OK : 0)
                | ((flags & Flags.O_ACCMODE) == Flags.O_WRONLY ? 0 : Flags.R_OK);
    // A file can only be the end of a path, by whatever symlinks the caller came.
    return refusal(Operation.OPEN, step.path(), null, verdicts.access(call, found, mask), false);
  }

  private @Nullable Refusal rename(@Nullable Node found, @Nullable Refusal earlier) {
    String oldPath = made.target();
    String newPath = made.other();
    if (oldPath == null
        || newPath == null
        || isWithin(oldPath, newPath)
        || isWithin(newPath, oldPath)) {
      return null;
    }
    if (endsHere(newPath) && (earlier != null || !endsHere(oldPath))) {
      if (found != null && (made.flags() & RENAME_NOREPLACE) != 0) {
        return null;
      }
      return earlier != null
          ? refusal(Operation.RENAME, earlier.path(), step.path(), earlier.errno(), false)
          : refusal(
              Operation.RENAME,
              oldPath,
              step.path(),
              found == null
                  ? verdicts.newName(call, step.parent())
                  : verdicts.removal(call, step.parent(), found),
              false);
    }
    if (found == null || !endsHere(oldPath)) {
      return null;
    }
    int errno = verdicts.removal(call, step.parent(), found);
    if (errno == 0
        && found.isDirectory()
        && !PathNames.parent(oldPath).equals(PathNames.parent(newPath))) {
      // Its entry for the parent has to change.
      errno = verdicts.access(call, found, Flags.W_OK);
    }
    return refusal(Operation.RENAME, step.path(), newPath, errno, true);
  }

  /** The kernel settles such a rename before it looks at permissions. */
  private static boolean isWithin(String path, String directory) {
    return (path + "/").startsWith(directory + "/");
  }

  private @Nullable Refusal ifTarget(Operation op, IntSupplier verdict) {
    int errno = verdict.getAsInt();
    String target = errno == 0 ? null : made.target();
    return target != null && endsHere(target)
        ? refusal(op, step.path(), made.other(), errno, false)
        : null;
  }

  private boolean endsHere(String path) {
    return made.endsAt(path, step);
  }

  private static @Nullable Refusal refusal(
      Operation op, String path, @Nullable String to, int errno, boolean isHalf) {
    return errno == 0 ? null : new Refusal(op, path, to, errno, isHalf);
  }
}
