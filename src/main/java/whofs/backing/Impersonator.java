package whofs.backing;

import static whofs.linux.ThreadCredentials.CAP_CHOWN;
import static whofs.linux.ThreadCredentials.CAP_DAC_OVERRIDE;
import static whofs.linux.ThreadCredentials.CAP_DAC_READ_SEARCH;
import static whofs.linux.ThreadCredentials.CAP_FOWNER;
import static whofs.linux.ThreadCredentials.CAP_FSETID;
import static whofs.linux.ThreadCredentials.CAP_LINUX_IMMUTABLE;
import static whofs.linux.ThreadCredentials.CAP_MKNOD;
import static whofs.linux.ThreadCredentials.CAP_SETFCAP;
import static whofs.linux.ThreadCredentials.CAP_SYS_ADMIN;
import static whofs.linux.ThreadCredentials.CAP_SYS_RESOURCE;

import org.jspecify.annotations.Nullable;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.FullStat;
import whofs.linux.Interrupter;
import whofs.linux.Posix;
import whofs.linux.Stat;
import whofs.linux.ThreadCredentials;
import whofs.process.ProcessStatus;
import whofs.process.UserNamespace;

/**
 * Makes one thread of a root server act as the requester, so that the real filesystem decides on
 * ownership, quotas and set-id bits, and checks permissions a second time after the kernel.
 *
 * <p>A request carries only a uid and a gid. Supplementary groups and capabilities cost a read of
 * /proc, so they are added only after a refusal, or where they change the outcome silently.
 */
public final class Impersonator {
  private static final int[] NO_GROUPS = {};

  /** These only let a call through, and the kernel has weighed them against the same file. */
  private static final long PERMISSION_CAPS =
      CAP_CHOWN | CAP_DAC_OVERRIDE | CAP_DAC_READ_SEARCH | CAP_FOWNER | CAP_SETFCAP;

  /** What root is taken to have, until a call turns on more. */
  private static final long ROOT_DEFAULT_CAPS =
      PERMISSION_CAPS | CAP_FSETID | CAP_MKNOD | CAP_SYS_ADMIN;

  private static final long FILESYSTEM_CAPS =
      ROOT_DEFAULT_CAPS | CAP_SYS_RESOURCE | CAP_LINUX_IMMUTABLE;

  private final ThreadCredentials credentials = ThreadCredentials.takeOver();

  /** What a call needs beyond the requester's uid and gid. */
  public enum Rights {
    /** Nothing more. */
    OWN(0),
    /**
     * Its groups and true capabilities from the start: they decide whether a set-id bit survives.
     */
    OWN_WITH_GROUPS(0),
    /** The same, where the kernel has weighed each capability that counts, seen in /proc or not. */
    OWN_AS_CHECKED(0),
    /** For what the kernel has not checked: its groups and no capability, not even root's. */
    FULL_CHECK(0),
    /** To reach or read an inode that the kernel has already let the requester reach or run. */
    LOOK(CAP_DAC_READ_SEARCH),
    /** To drop set-id bits and file capabilities, as the kernel does for whoever writes. */
    DROP_PRIVILEGES(CAP_FOWNER | CAP_FSETID | CAP_SETFCAP),
    /** To write where the kernel clears no set-id bit, as for the pages of a mapping. */
    KEEP_SET_ID(CAP_FSETID),
    /** To open again, for its locks alone, a file that the requester has open. */
    REOPEN(CAP_DAC_OVERRIDE),
    /**
     * For the server's own dealings with the kernel. Even root has nothing that a write could use.
     */
    SERVER(CAP_SYS_ADMIN | CAP_DAC_READ_SEARCH);

    private final long capabilities;

    Rights(long capabilities) {
      this.capabilities = capabilities;
    }

    private boolean isComplete() {
      return this == OWN_WITH_GROUPS || this == OWN_AS_CHECKED || this == FULL_CHECK;
    }

    /** To create, change or write a file that has or gets this mode. */
    public static Rights forMode(int mode) {
      return (mode & Stat.SET_ID) != 0 ? OWN_WITH_GROUPS : OWN;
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

  /** Tries with what a request tells, and after a refusal with all that the requester has. */
  <T> T query(Requester who, Rights rights, @Nullable Fd subject, Query<T> query)
      throws ErrnoException {
    assume(who, rights, subject);
    try {
      return query.run();
    } catch (ErrnoException e) {
      // The thread id of a requester that was killed may already be another's.
      if (!e.isRefusal()
          || rights.isComplete()
          || !credentials.canSwitch()
          || Interrupter.isWanted()) {
        throw e;
      }
    }
    assumeFully(who, rights, subject);
    return query.run();
  }

  void assume(Requester who, Rights rights, @Nullable Fd subject) throws ErrnoException {
    if (!credentials.canSwitch()) {
      if (rights == Rights.FULL_CHECK && !canActAs(who)) {
        throw new ErrnoException(Errno.EACCES);
      }
    } else if (rights.isComplete()) {
      assumeFully(who, rights, subject);
    } else {
      boolean asRoot = who.uid() == 0 && rights != Rights.SERVER;
      credentials.assume(
          who.uid(), who.gid(), NO_GROUPS, asRoot ? ROOT_DEFAULT_CAPS : rights.capabilities);
    }
  }

  /**
   * False where a server without privilege works for another user, who then acts as the server's.
   */
  boolean canActAs(Requester who) {
    return credentials.canSwitch() || Integer.toUnsignedLong(who.uid()) == Posix.uid();
  }

  public void setUmask(int umask) throws ErrnoException {
    credentials.setUmask(umask);
  }

  private void assumeFully(Requester who, Rights rights, @Nullable Fd subject)
      throws ErrnoException {
    ProcessStatus status = ProcessStatus.of(who.tid());
    int[] groups = status == null ? NO_GROUPS : status.groups();
    long granted =
        rights == Rights.FULL_CHECK
            ? 0
            : capabilitiesOf(who, rights, status, subject) | rights.capabilities;
    credentials.assume(who.uid(), who.gid(), groups, granted);
  }

  private static long capabilitiesOf(
      Requester who, Rights rights, @Nullable ProcessStatus status, @Nullable Fd subject)
      throws ErrnoException {
    if (status == null && rights.isComplete()) {
      return capabilitiesWithoutProc(who, rights, subject != null);
    }
    if (status == null || (int) status.uid() != who.uid()) {
      // Where /proc cannot speak for the requester, as for overlayfs, the kernel's check stands
      // alone.
      return who.uid() == 0 ? FILESYSTEM_CAPS : ROOT_DEFAULT_CAPS & ~CAP_FSETID;
    }
    long held = status.capabilities() & FILESYSTEM_CAPS;
    UserNamespace foreign = held == 0 ? null : UserNamespace.foreignOf(who.tid());
    if (foreign == null) {
      return held;
    }
    FullStat file = subject == null ? null : FullStat.of(subject);
    if (file != null && foreign.maps(file.stat().uid(), file.gid())) {
      return held & (PERMISSION_CAPS | CAP_FSETID);
    }
    // A change to a directory can turn on the owner of a name in it, which the kernel has weighed.
    return file == null || file.stat().isDirectory() ? held & PERMISSION_CAPS : 0;
  }

  /**
   * Outside the server's pid namespace it gets what the kernel has vouched for. Root also keeps the
   * set-gid bit where only metadata changes, or its {@code cp -a} would silently drop that bit.
   */
  private static long capabilitiesWithoutProc(Requester who, Rights rights, boolean onlyMetadata) {
    if (rights == Rights.OWN_AS_CHECKED) {
      return ROOT_DEFAULT_CAPS;
    }
    long kernelChecked = PERMISSION_CAPS | CAP_MKNOD | CAP_LINUX_IMMUTABLE;
    return who.uid() == 0 && onlyMetadata ? kernelChecked | CAP_FSETID : kernelChecked;
  }
}
