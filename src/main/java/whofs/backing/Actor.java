package whofs.backing;

import org.jspecify.annotations.Nullable;
import whofs.backing.Impersonator.Rights;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Posix;
import whofs.linux.Stat;

/** A serving thread while it acts for one requester. */
public record Actor(Impersonator impersonator, Requester requester) {
  /** For a thread that serves nobody. Only that thread may make it. */
  public static Actor ofServer() {
    return new Actor(new Impersonator(), new Requester(0, (int) Posix.uid(), 0));
  }

  /** A capability that the requester has only in a user namespace keeps no set-id bit here. */
  public <T> T query(Rights rights, Impersonator.Query<T> query) throws ErrnoException {
    return query(rights, null, query);
  }

  /**
   * {@code subject} is the file whose mode or owner is at stake, or the directory that gains or
   * loses a name.
   */
  public <T> T query(Rights rights, @Nullable Fd subject, Impersonator.Query<T> query)
      throws ErrnoException {
    return impersonator.query(requester, rights, subject, query);
  }

  /** For a call that may have taken effect although it failed, and so must not be repeated. */
  public void assume(Rights rights) throws ErrnoException {
    impersonator.assume(requester, rights, null);
  }

  /**
   * A new file that will belong to the server's user must not run as that user for someone else.
   */
  public int safeMode(int mode) {
    return (mode & Stat.SET_ID) == 0 || impersonator.canActAs(requester)
        ? mode
        : mode & ~Stat.SET_ID;
  }
}
