package whofs.source;

import java.time.Duration;
import java.util.List;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.Io;
import whofs.linux.MountTable;

/** Tells when a filesystem is mounted or unmounted below some directories. */
public final class NestedMounts {
  private final Supplier<List<String>> directories;
  private final Fd changes;
  private MountTable last = MountTable.own();

  public NestedMounts(Supplier<List<String>> directories) throws ErrnoException {
    this.directories = directories;
    this.changes = Fd.CWD.open(MountTable.OWN_FILE, Flags.O_RDONLY);
  }

  /** The new table, or null if nothing has changed there. */
  public @Nullable MountTable changed() {
    try {
      if (Io.await(Duration.ZERO, Io.POLLPRI, changes) == 0) {
        return null;
      }
      MountTable before = last;
      last = MountTable.own();
      return idsIn(before).equals(idsIn(last)) ? null : last;
    } catch (ErrnoException e) {
      return null;
    }
  }

  private List<List<Long>> idsIn(MountTable table) {
    return directories.get().stream()
        .flatMap(directory -> table.below(directory).stream())
        .map(mount -> List.of((long) mount.id(), mount.device()))
        .toList();
  }
}
