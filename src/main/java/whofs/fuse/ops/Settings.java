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
  /** Takes valid mount options, of which later ones win. */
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
   * Keeps the promises of the options sync and dirsync. The kernel marks only writes for it.
   *
   * @param syncsNames a change to a directory is on disk when it returns
   * @param syncsSizes so is a change to a file's size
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
          call.actor().query(Impersonator.Rights.LOOK, () -> located.reopen(Flags.O_RDONLY))) {
        Io.sync(open, false);
      } catch (ErrnoException e) {
        // A server without privilege cannot open what its user may only write to.
        if (!e.isRefusal()) {
          throw e;
        }
      }
    }
  }
}
