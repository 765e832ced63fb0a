package whofs.fuse.ops;

import whofs.backing.Impersonator;
import whofs.fuse.request.Call;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.Io;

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
