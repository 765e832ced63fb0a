package whofs.log;

import java.util.List;
import whofs.linux.ErrnoException;

/** A destination that whofs's own code writes the log to: a file, a stream or syslog. */
public abstract class Sink implements AutoCloseable {
  Sink() {}

  /**
   * Writes one or more whole entries from the start of the list, and returns how many. If this
   * throws, no entry was written.
   */
  abstract int send(List<Entry> entries) throws ErrnoException;

  /** The name under which {@code whofs status} shows this log. */
  public abstract String name();

  @Override
  public abstract void close();
}
