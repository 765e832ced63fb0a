package whofs.mapping;

import org.jspecify.annotations.Nullable;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;

/** A file that may be mapped, as a source of events knows it. Equal ones are the same file. */
public interface MappedFile {
  /** Its inode number, as those who map it see it. */
  long inode();

  /**
   * Whether a mapping that shows this device number, and the right inode number, is of this file.
   */
  boolean liesOn(long device);

  /** Any descriptor on it. Only the tracker's thread calls this. */
  Fd open() throws ErrnoException;

  /** Null if a store could not be logged, or could not be told from writes that nobody reports. */
  @Nullable String pathToLog();
}
