package whofs.fuse.refusals;

import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import whofs.backing.Impersonator.Rights;
import whofs.event.Operation;
import whofs.fuse.nodes.Node;
import whofs.fuse.request.Call;
import whofs.linux.ErrnoException;
import whofs.process.PathCall;
import whofs.process.PathCall.GivenPath;
import whofs.text.PathNames;

/** The system call behind a request. Its paths are read from the caller when first needed. */
final class Attempt {
  private final Call call;
  private final PathCall made;
  private @Nullable List<GivenPath> paths;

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
  List<GivenPath> paths() {
    if (paths == null) {
      PathCall.Argument second = made.other();
      GivenPath target = resolve(made.target());
      GivenPath other = second == null ? null : resolve(second);
      paths = target == null ? List.of() : other == null ? List.of(target) : List.of(target, other);
    }
    return paths;
  }

  @Nullable String otherPath() {
    return paths().size() < 2 ? null : paths().get(1).path();
  }

  boolean climbs() {
    return paths().stream().anyMatch(GivenPath::climbs);
  }

  boolean passesThrough(RefusalPredictor.Step step) {
    String name = PathNames.name(step.path());
    return paths().stream().anyMatch(given -> given.passesThrough(name));
  }

  /**
   * Whether a lookup is that of a way's last name. Through a symlink or another mount the two paths
   * differ, and only their last names can be compared.
   */
  boolean endsAt(GivenPath given, RefusalPredictor.Step step) {
    if (given.endsInDots()) {
      return false;
    }
    if (given.path().equals(step.path())) {
      return !climbs() || !passesThrough(step);
    }
    Node found = step.found();
    boolean leadsOn = found != null && (found.isDirectory() || found.isSymlink());
    return haveOneName(given.path(), step.path())
        && !passesThrough(step)
        && paths().stream().noneMatch(other -> other.path().equals(step.path()))
        && (!leadsOn || haveOneName(PathNames.parent(given.path()), PathNames.parent(step.path())));
  }

  /**
   * If a lookup was an earlier call's, this call's own will show that. But a path that climbs can
   * leave the mount without one.
   */
  boolean mayHaveMade(RefusalPredictor.Step step) {
    return !climbs() || paths().stream().anyMatch(given -> given.path().equals(step.path()));
  }

  private static boolean haveOneName(String path, String other) {
    return PathNames.name(path).equals(PathNames.name(other));
  }

  private @Nullable GivenPath resolve(PathCall.Argument argument) {
    try {
      return call.actor()
          .query(Rights.LOOK, () -> Optional.ofNullable(argument.resolve(call.tid())))
          .orElse(null);
    } catch (ErrnoException e) {
      return null;
    }
  }
}
