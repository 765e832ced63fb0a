package whofs.fuse.ops;

import java.util.List;
import whofs.backing.Impersonator;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.Io;

/**
 * What the user's options ask of the operations.
 *
 * @param alwaysDirect no file uses the kernel's page cache
 * @param syncsNames a change to a directory is on disk when it returns
 * @param syncsSizes so is a change to a file's size; the kernel marks the writes itself
 * @param logsOpenFlags the log shows all the flags of an open
 */
public record Settings(
    boolean alwaysDirect, boolean syncsNames, boolean syncsSizes, boolean logsOpenFlags) {
  /** Takes valid mount options, of which later ones win. */
  public static Settings of(List<String> options, boolean logsOpenFlags) {
    boolean sync = options.lastIndexOf("sync") > options.lastIndexOf("async");
    return new Settings(
        options.contains("direct_io"), sync || options.contains("dirsync"), sync, logsOpenFlags);
  }

  void syncNames(Call call, Fd directory) throws ErrnoException {
    if (syncsNames) {
      try (Fd open =
          call.actor().query(Impersonator.Rights.LOOK, () -> directory.reopen(Flags.O_RDONLY))) {
        Io.sync(open, false);
      } catch (ErrnoException e) {
        // A server without privilege cannot open a directory that its user may only write to.
        if (!e.isRefusal()) {
          throw e;
        }
      }
    }
  }

  void syncSize(Fd file) throws ErrnoException {
    if (syncsSizes) {
      Io.sync(file, false);
    }
  }
}
