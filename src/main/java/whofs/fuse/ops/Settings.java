package whofs.fuse.ops;

import java.util.List;
import whofs.backing.Impersonator;
import whofs.fuse.request.Call;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.Io;

/**
 * What the user's options ask of the operations.
 *
 * @param alwaysDirect no file uses the kernel's page cache
 * @param keepsPages the kernel keeps the pages of a file from one open to the next
 * @param allowRoot only root and the mount's owner may use it
 * @param logsOpenFlags the log shows all the flags of an open
 */
public record Settings(
    boolean alwaysDirect,
    boolean keepsPages,
    Durability durability,
    boolean allowRoot,
    boolean logsOpenFlags) {
  /** Parses mount options that have been validated. Of two that conflict, the later wins. */
  public static Settings of(List<String> options, boolean logsOpenFlags) {
    boolean sync = options.lastIndexOf("sync") > options.lastIndexOf("async");
    Durability durability = new Durability(sync || options.contains("dirsync"), sync);
    return new Settings(
        options.contains("direct_io"),
        options.contains("kernel_cache"),
        durability,
        options.contains("allow_root"),
        logsOpenFlags);
  }

  /**
   * Implements the mount options sync and dirsync for names and sizes. The kernel passes these
   * options on only for writes, as open flags.
   *
   * @param syncsNames a change to a directory is on disk when its system call returns
   * @param syncsSizes a change to a file's size is on disk when its system call returns
   */
  public record Durability(boolean syncsNames, boolean syncsSizes) {
    void syncNames(Call call, Fd directory) throws ErrnoException {
      if (syncsNames) {
        sync(call, directory);
      }
    }

    void syncSize(Call call, Fd file) throws ErrnoException {
      if (syncsSizes) {
        sync(call, file);
      }
    }

    private static void sync(Call call, Fd located) throws ErrnoException {
      try (Fd open =
          call.actor()
              .query(Impersonator.Rights.READ_SEARCH, () -> located.reopen(Flags.O_RDONLY))) {
        Io.sync(open, false);
      } catch (ErrnoException e) {
        // An unprivileged server cannot open a write-only file or directory for reading, so the
        // sync is skipped.
        if (!e.isPermissionDenied()) {
          throw e;
        }
      }
    }
  }
}
