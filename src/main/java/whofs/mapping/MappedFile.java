package whofs.mapping;

import org.jspecify.annotations.Nullable;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;

/** A file that may be mapped, as a source knows it. Instances for the same file are equal. */
public interface MappedFile {
  /** The inode number that /proc/PID/maps shows for the file. */
  long inode();

  /**
   * Whether a mapping that shows this device number, and the right inode number, is of this file.
   */
  boolean isOnDevice(long device);

  /**
   * Opens a descriptor of any kind on the file. Only the thread of {@link MappedStores} calls this.
   */
  Fd open() throws ErrnoException;

  /**
   * The path to log a store under. Null if a store could not be logged, or could not be
   * distinguished from a write that no source reports.
   */
  @Nullable String pathToLog();
}
