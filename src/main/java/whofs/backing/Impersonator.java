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
 * ownership, quotas and set-id bits, and checks permissions a second time after the kernel has
 * checked them on the mount.
 *
 * <p>A FUSE request carries only a uid and a gid. Supplementary groups and capabilities cost a read
 * of /proc, so they are added only after EACCES or EPERM, or where their absence would change the
 * outcome without an error.
 */
public final class Impersonator {
  private static final int[] NO_GROUPS = {};

  /**
   * The capabilities that only decide whether a call is permitted. The kernel has already checked
   * them against the same file, on the mount.
   */
  private static final long PERMISSION_CAPS =
      CAP_CHOWN | CAP_DAC_OVERRIDE | CAP_DAC_READ_SEARCH | CAP_FOWNER | CAP_SETFCAP;

  /**
   * The capabilities that a requester with uid 0 is assumed to have, until a call needs the real
   * set from /proc.
   */
  private static final long ROOT_DEFAULT_CAPS =
      PERMISSION_CAPS | CAP_FSETID | CAP_MKNOD | CAP_SYS_ADMIN;

  /** Every capability that is ever taken over from a requester. */
  private static final long FILESYSTEM_CAPS =
      ROOT_DEFAULT_CAPS | CAP_SYS_RESOURCE | CAP_LINUX_IMMUTABLE;

  private final ThreadCredentials credentials = ThreadCredentials.takeOver();

  /** What a call needs beyond the requester's uid and gid. */
  public enum Rights {
    /** Nothing more. */
    OWN(0),
    /**
     * The requester's groups and real capabilities from the first try, since they decide whether a
     * set-id bit survives.
     */
    OWN_WITH_GROUPS(0),
    /**
     * As {@link #OWN_WITH_GROUPS}, for a call for which the kernel has already checked every
     * capability that matters. A requester that is missing from /proc therefore gets root's default
     * capabilities.
     */
    OWN_AS_CHECKED(0),
    /**
     * The requester's groups and no capability, not even root's, for an access that the kernel has
     * not checked.
     */
    FULL_CHECK(0),
    /** To reach or read an inode that the kernel has already let the requester reach or run. */
    READ_SEARCH(CAP_DAC_READ_SEARCH),
    /** To drop set-id bits and file capabilities, as the kernel does for any writer. */
    DROP_PRIVILEGES(CAP_FOWNER | CAP_FSETID | CAP_SETFCAP),
    /**
     * To write without clearing set-id bits, where the kernel clears none, as for the pages of a
     * mapping.
     */
    KEEP_SET_ID(CAP_FSETID),
    /** To reopen a file that the requester already has open, only in order to hold locks on it. */
    REOPEN(CAP_DAC_OVERRIDE),
    /**
     * For the server's own calls to the kernel, such as FUSE passthrough ioctls. Even a requester
     * with uid 0 gets no capability that a write could use, such as CAP_FSETID.
     */
    SERVER(CAP_SYS_ADMIN | CAP_DAC_READ_SEARCH);

    private final long capabilities;

    Rights(long capabilities) {
      this.capabilities = capabilities;
    }

    /** Whether the first try already uses the full credentials, so that a retry adds nothing. */
    private boolean isComplete() {
      return this == OWN_WITH_GROUPS || this == OWN_AS_CHECKED || this == FULL_CHECK;
    }

    /** Returns the rights needed to create, change or write a file that has or gets this mode. */
    public static Rights forMode(int mode) {
      return (mode & Stat.SET_ID) != 0 ? OWN_WITH_GROUPS : OWN;
    }
  }

  /** A system call with a result. The call may be run a second time after EACCES or EPERM. */
  public interface Query<T> {
    T run() throws ErrnoException;
  }

  /** A system call without a result. The call may be run a second time after EACCES or EPERM. */
  public interface Change {
    void run() throws ErrnoException;
  }

  /**
   * Runs a call with the uid and gid from the request. After EACCES or EPERM, retries with the
   * requester's groups and capabilities from /proc.
   */
  <T> T query(Requester who, Rights rights, @Nullable Fd subject, Query<T> query)
      throws ErrnoException {
    assume(who, rights, subject);
    try {
      return query.run();
    } catch (ErrnoException e) {
      // An interrupted request is not retried: a killed requester's thread id may already have been
      // reused.
      if (!e.isPermissionDenied()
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
   * Whether calls can run with the requester's uid. False when an unprivileged server works for
   * another user, whose calls then run as the server's user.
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

  /**
   * Returns the requester's capabilities that apply to {@code subject}. A capability held in
   * another user namespace applies only to a file whose owner and group that namespace maps.
   */
  private static long capabilitiesOf(
      Requester who, Rights rights, @Nullable ProcessStatus status, @Nullable Fd subject)
      throws ErrnoException {
    if (status == null && rights.isComplete()) {
      return capabilitiesWithoutProc(who, rights, subject != null);
    }
    if (status == null || (int) status.uid() != who.uid()) {
      // /proc does not show the request's credentials, as when overlayfs makes a call with its
      // mounter's. Only the kernel's check on the mount applies then.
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
    // A change to a directory can depend on the owner of an entry in it, which the kernel has
    // already checked.
    return file == null || file.stat().isDirectory() ? held & PERMISSION_CAPS : 0;
  }

  /**
   * Returns the capabilities for a requester that is missing from /proc, as one outside the
   * server's pid namespace is. Such a requester gets the capabilities that the kernel has already
   * checked. Root also gets CAP_FSETID where only metadata changes, or its {@code cp -a} would
   * silently drop the set-gid bit.
   */
  private static long capabilitiesWithoutProc(Requester who, Rights rights, boolean onlyMetadata) {
    if (rights == Rights.OWN_AS_CHECKED) {
      return ROOT_DEFAULT_CAPS;
    }
    long kernelChecked = PERMISSION_CAPS | CAP_MKNOD | CAP_LINUX_IMMUTABLE;
    return who.uid() == 0 && onlyMetadata ? kernelChecked | CAP_FSETID : kernelChecked;
  }
}
