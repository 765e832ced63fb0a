package whofs.backing;

import whofs.backing.Impersonator.Rights;
import whofs.linux.ErrnoException;

/** A serving thread while it acts for one requester. */
public record Actor(Impersonator impersonator, Requester requester) {
  public <T> T query(Rights rights, Impersonator.Query<T> query) throws ErrnoException {
    return impersonator.query(requester, rights, query);
  }

  public void change(Rights rights, Impersonator.Change change) throws ErrnoException {
    query(
        rights,
        () -> {
          change.run();
          return true;
        });
  }
}
