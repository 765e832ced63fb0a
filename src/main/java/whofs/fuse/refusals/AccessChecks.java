package whofs.fuse.refusals;

import org.jspecify.annotations.Nullable;
import whofs.backing.Impersonator.Rights;
import whofs.fuse.nodes.Locator;
import whofs.fuse.nodes.Node;
import whofs.fuse.nodes.SentAttributes;
import whofs.fuse.request.Call;
import whofs.linux.Attributes;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.Stat;
import whofs.linux.ThreadCredentials;
import whofs.process.ProcessStatus;

/**
 * Repeats the kernel's permission checks on the real files, with the caller's credentials. Each
 * method returns the errno that the kernel is about to give, or 0 if the call is allowed or the
 * answer is not known.
 */
final class AccessChecks {
  private static final int TO_ALL = 0111;

  private final Locator locator;

  AccessChecks(Locator locator) {
    this.locator = locator;
  }

  int access(Call call, Node node, int mask) {
    SentAttributes known = node.access();
    if (known != null
        && (known.mode() & (mask * TO_ALL)) == mask * TO_ALL
        && node.wasSeenToLackAcl()) {
      return 0;
    }
    try (Fd file = locator.open(call.actor(), node)) {
      return ask(call, file, mask);
    } catch (ErrnoException e) {
      return 0;
    }
  }

  int newName(Call call, Node directory) {
    return access(call, directory, Flags.W_OK | Flags.X_OK);
  }

  /**
   * Whether a link to this path gets as far as the check of its new name. The kernel first refuses
   * a file on another mount with EXDEV, and may refuse another user's with EPERM ({@code
   * may_linkat}).
   */
  boolean mayLinkTo(Call call, @Nullable String path) {
    Node file = path == null ? null : locator.nodeAt(path);
    return file != null
        && (ownership(call, file) == 0
            || (file.isRegular() && access(call, file, Flags.R_OK | Flags.W_OK) == 0));
  }

  /**
   * Checks the removal of a name. In a sticky directory the caller must also own the file or the
   * directory.
   */
  int removal(Call call, Node directory, Node victim) {
    int refusal = newName(call, directory);
    boolean isGuarded = isSticky(directory) && ownership(call, directory) != 0;
    return refusal == 0 && isGuarded ? ownership(call, victim) : refusal;
  }

  static boolean isSticky(Node directory) {
    SentAttributes known = directory.access();
    return known != null && (known.mode() & Stat.S_ISVTX) != 0;
  }

  private int ownership(Call call, Node node) {
    SentAttributes known = node.access();
    if (known == null || (int) known.uid() == call.actor().requester().uid()) {
      return 0;
    }
    ProcessStatus status = ProcessStatus.of(call.tid());
    return status == null || (status.capabilities() & ThreadCredentials.CAP_FOWNER) != 0
        ? 0
        : Errno.EPERM;
  }

  private static int ask(Call call, Fd file, int mask) {
    try {
      return call.actor()
          .query(
              Rights.OWN,
              file,
              () -> {
                Attributes.checkOwnAccess(file, mask);
                return 0;
              });
    } catch (ErrnoException e) {
      // Anything else, such as an immutable file, is refused by the real call, and logged then.
      return e.is(Errno.EACCES) ? Errno.EACCES : 0;
    }
  }
}
