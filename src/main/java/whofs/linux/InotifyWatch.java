package whofs.linux;

import java.util.HexFormat;
import org.jspecify.annotations.Nullable;

/**
 * One watch of some process's inotify instance, as a line of the instance's fdinfo file shows it.
 *
 * @param device the superblock's device, as in mountinfo, even for a file in a btrfs subvolume
 * @param handle the inode's file handle in hexadecimal; empty if the filesystem has no handles
 */
public record InotifyWatch(long device, long inode, int handleType, String handle) {
  /** Parses one line of fdinfo. Returns null if the line describes no watch. */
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
   * Opens the watched inode with O_PATH. open_by_handle_at(2) needs CAP_DAC_READ_SEARCH, and {@code
   * sameFilesystem} must not have been opened with O_PATH.
   */
  public Fd locate(Fd sameFilesystem) throws ErrnoException {
    if (handle.isEmpty() || handle.length() > 2 * FileHandle.MAX_HANDLE_SIZE) {
      throw new ErrnoException(Errno.ESTALE);
    }
    return new FileHandle(handleType, HexFormat.of().parseHex(handle), -1).locate(sameFilesystem);
  }

  /**
   * Whether a file has this watch's handle. Unlike the device and inode numbers, the handle
   * distinguishes the subvolumes of one filesystem.
   */
  public boolean hasHandleOf(String path) throws ErrnoException {
    return FileHandle.of(Fd.CWD, path).hexBytes().equals(handle);
  }
}
