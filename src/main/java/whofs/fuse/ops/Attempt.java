package whofs.fuse.ops;

import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import whofs.backing.Impersonator.Rights;
import whofs.event.Operation;
import whofs.fuse.nodes.Node;
import whofs.linux.ErrnoException;
import whofs.process.PathCall;
import whofs.text.PathNames;

/** The system call behind a request. Its paths are read from the caller when first needed. */
final class Attempt {
  private final Call call;
  private final PathCall made;
  private boolean isRead;
  private PathCall.@Nullable Way target;
  private PathCall.@Nullable Way other;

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

  @Nullable String target() {
    read();
    return target == null ? null : target.path();
  }

  @Nullable String other() {
    read();
    return other == null ? null : other.path();
  }

  List<String> paths() {
    return Stream.of(target(), other()).filter(Objects::nonNull).toList();
  }

  /**
   * Whether one of its lookups is that of a path's last name. Through a symlink or another mount
   * the two paths differ, and only their last names can be compared.
   */
  boolean endsAt(String path, RefusalJudge.Step step) {
    if (path.equals(step.path())) {
      return true;
    }
    String name = PathNames.name(step.path());
    String parent = PathNames.parent(path);
    if (!PathNames.name(path).equals(name) || (parent + "/").contains("/" + name + "/")) {
      return false;
    }
    Node found = step.found();
    return op() == Operation.RENAME
        ? PathNames.name(parent).equals(PathNames.name(PathNames.parent(step.path())))
        : found == null || !(found.isDirectory() || found.isSymlink());
  }

  /**
   * The same for a lookup that may be an earlier call's. If it was, this call's own lookup will
   * show that, unless the path climbs out of the mount without one.
   */
  boolean mayHaveCome(@Nullable String path, RefusalJudge.Step step) {
    boolean climbs = (target != null && target.climbs()) || (other != null && other.climbs());
    return path != null && (climbs ? path.equals(step.path()) : endsAt(path, step));
  }

  private void read() {
    if (!isRead) {
      isRead = true;
      target = wayOf(made.target());
      other = wayOf(made.other());
    }
  }

  private PathCall.@Nullable Way wayOf(PathCall.@Nullable Argument argument) {
    try {
      return argument == null
          ? null
          : call.actor()
              .query(Rights.LOOK, () -> Optional.ofNullable(argument.resolve(call.tid())))
              .orElse(null);
    } catch (ErrnoException e) {
      return null;
    }
  }
}
