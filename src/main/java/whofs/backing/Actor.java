package whofs.backing;

import org.jspecify.annotations.Nullable;
import whofs.backing.Impersonator.Rights;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Posix;
import whofs.linux.Stat;

/**
 * A server thread's credentials, paired with the requester on whose behalf the thread makes system
 * calls.
 */
public record Actor(Impersonator impersonator, Requester requester) {
  /**
   * Creates an actor with the server's own uid, for a thread that serves no request. The thread
   * that will use the actor must be the caller.
   */
  public static Actor ofServer() {
    return new Actor(new Impersonator(), new Requester(0, (int) Posix.uid(), 0));
  }

  /**
   * Runs a system call as the requester, with no subject file. A CAP_FSETID that the requester
   * holds only in another user namespace is then not granted, so it preserves no set-id bit.
   */
  public <T> T query(Rights rights, Impersonator.Query<T> query) throws ErrnoException {
    return query(rights, null, query);
  }

  /**
   * Runs a system call as the requester. {@code subject} is the file whose mode or owner may
   * change, or the directory that gains or loses a name.
   */
  public <T> T query(Rights rights, @Nullable Fd subject, Impersonator.Query<T> query)
      throws ErrnoException {
    return impersonator.query(requester, rights, subject, query);
  }

  /**
   * Switches to the requester's credentials and runs nothing. Use this instead of {@code query},
   * which retries, for a call that may have taken effect although it failed.
   */
  public void assume(Rights rights) throws ErrnoException {
    impersonator.assume(requester, rights, null);
  }

  /**
   * Returns the mode for a new file, without set-id bits if the server cannot act as the requester.
   * The file will then belong to the server's user, and must not let someone else run a program as
   * that user.
   */
  public int safeMode(int mode) {
    return (mode & Stat.SET_ID) == 0 || impersonator.canActAs(requester)
        ? mode
        : mode & ~Stat.SET_ID;
  }
}
