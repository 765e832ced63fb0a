package whofs.fuse.ops;

import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import whofs.backing.Impersonator.Rights;
import whofs.event.Operation;
import whofs.fuse.nodes.Node;
import whofs.linux.ErrnoException;
import whofs.process.PathCall;
import whofs.process.PathCall.Way;
import whofs.text.PathNames;

/** The system call behind a request. Its paths are read from the caller when first needed. */
final class Attempt {
  private final Call call;
  private final PathCall made;
  private @Nullable List<Way> ways;

  private Attempt(Call call, PathCall made) {
    this.call = call;
    this.made = made;
  }

  /** Null unless it is a call on a path that the kernel could refuse. */
  static @Nullable Attempt of(Call call) throws ErrnoException {
    PathCall made = PathCall.of(call.systemCall(), call.tid());
    return made == null ? null : new Attempt(call, made);
  }

  Call call() {
    return call;
  }

  Operation op() {
    return made.op();
  }

  int flags() {
    return made.flags();
  }

  /** The target, and then the other path if it has two. None if the thread will not say. */
  List<Way> ways() {
    if (ways == null) {
      PathCall.Argument second = made.other();
      Way target = wayOf(made.target());
      Way other = second == null ? null : wayOf(second);
      ways = target == null ? List.of() : other == null ? List.of(target) : List.of(target, other);
    }
    return ways;
  }

  @Nullable String otherPath() {
    return ways().size() < 2 ? null : ways().get(1).path();
  }

  boolean climbs() {
    return ways().stream().anyMatch(Way::climbs);
  }

  boolean passesThrough(RefusalJudge.Step step) {
    String name = PathNames.name(step.path());
    return ways().stream().anyMatch(way -> way.passesThrough(name));
  }

  /**
   * Whether a lookup is that of a way's last name. Through a symlink or another mount the two paths
   * differ, and only their last names can be compared.
   */
  boolean endsAt(Way way, RefusalJudge.Step step) {
    if (way.endsInDots()) {
      return false;
    }
    if (way.path().equals(step.path())) {
      return !climbs() || !passesThrough(step);
    }
    Node found = step.found();
    boolean leadsOn = found != null && (found.isDirectory() || found.isSymlink());
    return haveOneName(way.path(), step.path())
        && !passesThrough(step)
        && ways().stream().noneMatch(other -> other.path().equals(step.path()))
        && (!leadsOn || haveOneName(PathNames.parent(way.path()), PathNames.parent(step.path())));
  }

  /**
   * If a lookup was an earlier call's, this call's own will show that. But a path that climbs can
   * leave the mount without one.
   */
  boolean mayHaveMade(RefusalJudge.Step step) {
    return !climbs() || ways().stream().anyMatch(way -> way.path().equals(step.path()));
  }

  private static boolean haveOneName(String path, String other) {
    return PathNames.name(path).equals(PathNames.name(other));
  }

  private @Nullable Way wayOf(PathCall.Argument argument) {
    try {
      return call.actor()
          .query(Rights.LOOK, () -> Optional.ofNullable(argument.resolve(call.tid())))
          .orElse(null);
    } catch (ErrnoException e) {
      return null;
    }
  }
}
