package whofs.source;

import java.util.Collections;
import java.util.EnumSet;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import whofs.event.Coverage;
import whofs.event.Operation;
import whofs.linux.MountTable;
import whofs.process.ProcessTree;

/**
 * What a source is to report. It is all that a source learns of the command line.
 *
 * <p>A source may report more than its scope, since the filters come after it. It uses the scope to
 * spare the kernel and itself work.
 *
 * @param paths absolute, with their symlinks unresolved; they need not exist
 * @param operations the operations that can pass the filters
 * @param coverage whether an operation on a given path can pass the filters
 * @param followsPaths whether the paths are resolved again as names and mounts change. If not, the
 *     source reaches the files only by the descriptors from its start.
 * @param wantsStores whether stores to shared mappings are wanted
 * @param wantsMessages whether the source is to offer a {@link Tap}
 * @param tree if set, the source must report the calls of these processes only
 */
public record Scope(
    List<String> paths,
    Set<Operation> operations,
    Coverage coverage,
    boolean followsPaths,
    boolean wantsStores,
    boolean wantsMessages,
    Detail detail,
    @Nullable ProcessTree tree) {
  /** How much of the calls is needed. */
  public enum Detail {
    EACH_CALL,
    /**
     * What the calls did, in their order. A write that follows one to the same file can be left
     * out, and no call needs its size or time.
     */
    EFFECTS,
    /**
     * The source may hold events back until {@link EventSource#flush}, and let one stand for many
     * calls.
     */
    SUMS
  }

  private static final Set<Operation> USES =
      EnumSet.of(
          Operation.OPEN,
          Operation.READ,
          Operation.RELEASE,
          Operation.OPENDIR,
          Operation.READDIR,
          Operation.RELEASEDIR);

  public boolean wantsSums() {
    return detail == Detail.SUMS;
  }

  /** Whether the source is to watch whole filesystems, which takes no walk of a tree. */
  public boolean isWide() {
    return wantsSums() || tree != null;
  }

  /** Whether opens, reads or closes are wanted, and not only changes. */
  public boolean wantsUses() {
    return !Collections.disjoint(operations, USES);
  }

  /** Returns the scope of the calls that change what these paths lead to at the start. */
  public Scope changesIn(List<String> otherPaths) {
    Set<Operation> changes = new HashSet<>(operations);
    changes.removeAll(USES);
    return new Scope(otherPaths, changes, coverage, false, false, false, Detail.EACH_CALL, null);
  }

  /** The mounts that the paths lead to, and those below them. */
  public Set<MountTable.Mount> mountsIn(MountTable table) {
    Set<MountTable.Mount> mounts = new LinkedHashSet<>();
    for (String path : paths) {
      String real = WatchTarget.resolve(path).realPath();
      Stream.ofNullable(table.containing(real)).forEach(mounts::add);
      mounts.addAll(table.below(real));
    }
    return mounts;
  }
}
