package whofs.linux;

import java.util.HexFormat;
import org.jspecify.annotations.Nullable;

/**
 * One watch of some process's inotify instance, as a line of its fdinfo file shows it.
 *
 * @param device the filesystem's, as in mountinfo, also for a btrfs subvolume
 * @param handle the inode's file handle in hexadecimal; empty if the filesystem has none
 */
public record InotifyWatch(long device, long inode, int handleType, String handle) {
  /** Null for a line that describes no watch. */
  public static @Nullable InotifyWatch parse(String line) {
    if (!line.startsWith("inotify ")) {
      return null;
    }
    try {
      long device = Long.parseLong(field(line, " sdev:"), 16);
      String handle = field(line, " f_handle:");
      return new InotifyWatch(
          Stat.deviceFromKernel(device),
          Long.parseUnsignedLong(field(line, " ino:"), 16),
          handle.isEmpty() ? 0 : Integer.parseInt(field(line, " fhandle-type:"), 16),
          handle);
    } catch (NumberFormatException e) {
      return null;
    }
  }

  private static String field(String line, String key) {
    int start = line.indexOf(key);
    if (start < 0) {
      return "";
    }
    int end = line.indexOf(' ', start + 1);
    return line.substring(start + key.length(), end < 0 ? line.length() : end);
  }

  /**
   * An O_PATH descriptor for the watched inode. It takes CAP_DAC_READ_SEARCH, and a file on the
   * same filesystem that is really open.
   */
  public Fd locate(Fd sameFilesystem) throws ErrnoException {
    if (handle.isEmpty() || handle.length() > 2 * FileHandle.MAX_HANDLE_SIZE) {
      throw new ErrnoException(Errno.ESTALE);
    }
    return new FileHandle(handleType, HexFormat.of().parseHex(handle), -1).locate(sameFilesystem);
  }

  /** Whether a file has this watch's handle. That tells the subvolumes of one filesystem apart. */
  public boolean hasHandleOf(String path) throws ErrnoException {
    return FileHandle.of(Fd.CWD, path).hexBytes().equals(handle);
  }
}
