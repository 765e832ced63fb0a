package whofs.backing;

import static whofs.linux.ThreadCredentials.ALL_CAPABILITIES;
import static whofs.linux.ThreadCredentials.CAP_CHOWN;
import static whofs.linux.ThreadCredentials.CAP_DAC_OVERRIDE;
import static whofs.linux.ThreadCredentials.CAP_DAC_READ_SEARCH;
import static whofs.linux.ThreadCredentials.CAP_FOWNER;
import static whofs.linux.ThreadCredentials.CAP_FSETID;
import static whofs.linux.ThreadCredentials.CAP_MKNOD;
import static whofs.linux.ThreadCredentials.CAP_SETFCAP;
import static whofs.linux.ThreadCredentials.CAP_SYS_ADMIN;

import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Interrupter;
import whofs.linux.Posix;
import whofs.linux.Stat;
import whofs.linux.ThreadCredentials;
import whofs.process.ProcessStatus;

/**
 * Makes one thread of a root server act as the requester, so that the real filesystem decides on
 * ownership, quotas and set-id bits, and checks permissions a second time after the kernel.
 *
 * <p>A request carries only a uid and a gid. Supplementary groups and capabilities cost a read of
 * /proc, so they are added only after a refusal, or where they change the outcome silently.
 */
public final class Impersonator {
  private static final int[] NO_GROUPS = {};
  private static final long FILE_CAPABILITIES =
      CAP_CHOWN
          | CAP_DAC_OVERRIDE
          | CAP_DAC_READ_SEARCH
          | CAP_FOWNER
          | CAP_FSETID
          | CAP_MKNOD
          | CAP_SETFCAP
          | CAP_SYS_ADMIN;

  private final ThreadCredentials credentials = ThreadCredentials.takeOver();

  /** What a call needs beyond the requester's uid and gid. */
  public enum Rights {
    /** Nothing more. */
    OWN(0),
    /** Its groups from the start: they decide whether a setgid bit survives. */
    OWN_WITH_GROUPS(0),
    /** For what the kernel has not checked: its groups and no capability, not even root's. */
    FULL_CHECK(0),
    /** To reach or read an inode that the kernel has already let the requester reach or run. */
    LOOK(CAP_DAC_READ_SEARCH),
    /** To drop set-id bits and file capabilities, as the kernel does for whoever writes. */
    DROP_PRIVILEGES(CAP_FOWNER | CAP_FSETID | CAP_SETFCAP);

    private final long capabilities;

    Rights(long capabilities) {
      this.capabilities = capabilities;
    }

    /** To create, change or write a file that has or gets this mode. */
    public static Rights forMode(int mode) {
      return (mode & Stat.S_ISGID) != 0 ? OWN_WITH_GROUPS : OWN;
    }
  }

  /** A system call with a result. It is tried again after a refusal. */
  public interface Query<T> {
    T run() throws ErrnoException;
  }

  /** A system call without a result. It is tried again after a refusal. */
  public interface Change {
    void run() throws ErrnoException;
  }

  <T> T query(Requester who, Rights rights, Query<T> query) throws ErrnoException {
    if (!credentials.canSwitch()) {
      if (rights == Rights.FULL_CHECK && Integer.toUnsignedLong(who.uid()) != Posix.uid()) {
        throw new ErrnoException(Errno.EACCES);
      }
      return query.run();
    }
    if (rights != Rights.OWN_WITH_GROUPS && rights != Rights.FULL_CHECK) {
      credentials.assume(
          who.uid(), who.gid(), NO_GROUPS, who.uid() == 0 ? ALL_CAPABILITIES : rights.capabilities);
      try {
        return query.run();
      } catch (ErrnoException e) {
        // The thread id of a requester that was killed may already be another's.
        if (!e.isRefusal() || Interrupter.isWanted()) {
          throw e;
        }
      }
    }
    assumeFully(who, rights);
    return query.run();
  }

  /** For a write to an open file, which needs no permission but is charged to the writer. */
  public void becomeWriter(Requester who, boolean keepSetId, boolean withGroups)
      throws ErrnoException {
    if (credentials.canSwitch()) {
      ProcessStatus status = withGroups ? ProcessStatus.of(who.tid()) : null;
      long capabilities = who.uid() == 0 ? ALL_CAPABILITIES : CAP_FSETID;
      credentials.assume(
          who.uid(),
          who.gid(),
          status == null ? NO_GROUPS : status.groups(),
          keepSetId ? capabilities : capabilities & ~CAP_FSETID);
    }
  }

  public void setUmask(int umask) throws ErrnoException {
    credentials.setUmask(umask);
  }

  private void assumeFully(Requester who, Rights rights) throws ErrnoException {
    ProcessStatus status = ProcessStatus.of(who.tid());
    int[] groups = status == null ? NO_GROUPS : status.groups();
    // Where /proc cannot speak for the requester, as for overlayfs, the kernel's check stands
    // alone.
    long held =
        status != null && (int) status.uid() == who.uid()
            ? status.capabilities()
            : ALL_CAPABILITIES;
    long granted = (who.uid() == 0 ? held : held & FILE_CAPABILITIES) | rights.capabilities;
    credentials.assume(who.uid(), who.gid(), groups, rights == Rights.FULL_CHECK ? 0 : granted);
  }
}
