package whofs.backing;

import whofs.backing.Impersonator.Rights;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Stat;

/** A serving thread while it acts for one requester. */
public record Actor(Impersonator impersonator, Requester requester) {
  public <T> T query(Rights rights, Impersonator.Query<T> query) throws ErrnoException {
    return impersonator.query(requester, rights, null, query);
  }

  /** {@code subject} is the file that is changed, or the directory that gains or loses a name. */
  public <T> T query(Rights rights, Fd subject, Impersonator.Query<T> query) throws ErrnoException {
    return impersonator.query(requester, rights, subject, query);
  }

  public void change(Rights rights, Fd subject, Impersonator.Change change) throws ErrnoException {
    query(
        rights,
        subject,
        () -> {
          change.run();
          return true;
        });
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
