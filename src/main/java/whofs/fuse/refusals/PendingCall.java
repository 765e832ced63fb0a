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

/**
 * The system call in which a request's caller waits. Its paths are read from the caller's memory
 * when first needed.
 */
final class PendingCall {
  private final Call call;
  private final PathCall pathCall;
  private @Nullable List<GivenPath> paths;

  private PendingCall(Call call, PathCall pathCall) {
    this.call = call;
    this.pathCall = pathCall;
  }

  /** Null unless it is a call on a path that the kernel could refuse. */
  static @Nullable PendingCall of(Call call) throws ErrnoException {
    PathCall pathCall = PathCall.of(call.systemCall(), call.tid());
    return pathCall == null ? null : new PendingCall(call, pathCall);
  }

  Call call() {
    return call;
  }

  Operation op() {
    return pathCall.op();
  }

  int flags() {
    return pathCall.flags();
  }

  /**
   * The call's target, followed by its second path if it has one. Empty if the caller's memory
   * cannot be read.
   */
  List<GivenPath> paths() {
    if (paths == null) {
      PathCall.Argument second = pathCall.other();
      GivenPath target = resolve(pathCall.target());
      GivenPath other = second == null ? null : resolve(second);
      paths = target == null ? List.of() : other == null ? List.of(target) : List.of(target, other);
    }
    return paths;
  }

  @Nullable String otherPath() {
    return paths().size() < 2 ? null : paths().get(1).path();
  }

  boolean hasDotDot() {
    return paths().stream().anyMatch(GivenPath::hasDotDot);
  }

  boolean passesThrough(RefusalPredictor.Lookup lookup) {
    String name = PathNames.name(lookup.path());
    return paths().stream().anyMatch(given -> given.passesThrough(name));
  }

  /**
   * Whether a lookup is for the last name of a given path. If the path leads through a symlink or
   * another mount, it differs from the lookup's own path, and only their last names can be
   * compared.
   */
  boolean endsAt(GivenPath given, RefusalPredictor.Lookup lookup) {
    if (given.endsInDots()) {
      return false;
    }
    if (given.path().equals(lookup.path())) {
      return !hasDotDot() || !passesThrough(lookup);
    }
    Node found = lookup.found();
    boolean leadsOn = found != null && (found.isDirectory() || found.isSymlink());
    return haveOneName(given.path(), lookup.path())
        && !passesThrough(lookup)
        && paths().stream().noneMatch(other -> other.path().equals(lookup.path()))
        && (!leadsOn
            || haveOneName(PathNames.parent(given.path()), PathNames.parent(lookup.path())));
  }

  /**
   * Whether a remembered lookup may be taken for this call's. If it was really an earlier call's,
   * this call's own lookups will follow and correct the prediction. But a path with {@code ..} can
   * leave the mount without any lookup, so for such a path the match must be exact.
   */
  boolean mayOwn(RefusalPredictor.Lookup lookup) {
    return !hasDotDot() || paths().stream().anyMatch(given -> given.path().equals(lookup.path()));
  }

  private static boolean haveOneName(String path, String other) {
    return PathNames.name(path).equals(PathNames.name(other));
  }

  private @Nullable GivenPath resolve(PathCall.Argument argument) {
    try {
      return call.actor()
          .query(Rights.READ_SEARCH, () -> Optional.ofNullable(argument.resolve(call.tid())))
          .orElse(null);
    } catch (ErrnoException e) {
      return null;
    }
  }
}
