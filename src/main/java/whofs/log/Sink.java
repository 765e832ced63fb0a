package whofs.log;

import java.util.List;
import whofs.linux.ErrnoException;

/** Somewhere that whofs itself writes events to. */
public abstract class Sink implements AutoCloseable {
  Sink() {}

  /** Delivers at least the first entry, whole, and returns how many. If it throws, none went. */
  abstract int send(List<Entry> entries) throws ErrnoException;

  /** What {@code status} shows as the log. */
  public abstract String name();

  @Override
  public abstract void close();
}
