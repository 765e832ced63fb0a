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
  private static final int KERNEL_MINOR_BITS = 20;
  private static final int MAX_HANDLE_SIZE = 128;

  // struct file_handle
  private static final int HANDLE_TYPE = 4;
  private static final int F_HANDLE = 8;

  /** Null for a line that describes no watch. */
  public static @Nullable InotifyWatch parse(String line) {
    if (!line.startsWith("inotify ")) {
      return null;
    }
    try {
      long device = Long.parseLong(field(line, " sdev:"), 16);
      String handle = field(line, " f_handle:");
      return new InotifyWatch(
          Stat.device(device >> KERNEL_MINOR_BITS, device & ((1 << KERNEL_MINOR_BITS) - 1)),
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
    if (handle.isEmpty() || handle.length() > 2 * MAX_HANDLE_SIZE) {
      throw new ErrnoException(Errno.ESTALE);
    }
    byte[] bytes = HexFormat.of().parseHex(handle);
    long struct = Scratch.struct();
    Memory.putInt(struct, bytes.length);
    Memory.putInt(struct + HANDLE_TYPE, handleType);
    Memory.putBytes(struct + F_HANDLE, bytes, 0, bytes.length);
    return FileHandle.locate(struct, sameFilesystem);
  }

  /** Whether a file has this watch's handle. That tells the subvolumes of one filesystem apart. */
  public boolean hasHandleOf(String path) throws ErrnoException {
    long struct = Scratch.struct();
    long mountId = struct + F_HANDLE + MAX_HANDLE_SIZE;
    Memory.putInt(struct, MAX_HANDLE_SIZE);
    Syscall.NAME_TO_HANDLE_AT.call(Flags.AT_FDCWD, Scratch.path(path), struct, mountId, 0);
    byte[] bytes = Memory.getBytes(struct + F_HANDLE, Memory.getInt(struct));
    return HexFormat.of().formatHex(bytes).equals(handle);
  }
}
