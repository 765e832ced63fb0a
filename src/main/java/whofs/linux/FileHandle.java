package whofs.linux;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.concurrent.locks.LockSupport;

/**
 * A file handle from name_to_handle_at(2), which identifies an inode whatever its name, with the id
 * of the mount through which the inode was found.
 */
public final class FileHandle {
  // struct file_handle
  private static final int HANDLE_TYPE = 4;
  private static final int F_HANDLE = 8;
  private static final int MAX_TRIES = 14;
  private static final long BACKOFF_NANOS = 20_000;
  static final int MAX_HANDLE_SIZE = 128;

  private final int type;
  private final ByteBuffer bytes;
  private final int mountId;

  FileHandle(int type, byte[] bytes, int mountId) {
    this.type = type;
    this.bytes = ByteBuffer.wrap(bytes).order(ByteOrder.LITTLE_ENDIAN);
    this.mountId = mountId;
  }

  /** Does not follow a final symlink. The empty name means the descriptor's own file. */
  public static FileHandle of(Fd directory, String name) throws ErrnoException {
    long handle = Scratch.struct();
    long mountId = handle + F_HANDLE + MAX_HANDLE_SIZE;
    Memory.putInt(handle, MAX_HANDLE_SIZE);
    Syscall.NAME_TO_HANDLE_AT.call(
        directory.number(), Scratch.path(name), handle, mountId, Flags.AT_EMPTY_PATH);
    return new FileHandle(
        Memory.getInt(handle + HANDLE_TYPE),
        Memory.getBytes(handle + F_HANDLE, Memory.getInt(handle)),
        Memory.getInt(mountId));
  }

  /**
   * Opens the inode with O_PATH. open_by_handle_at(2) needs CAP_DAC_READ_SEARCH, and {@code
   * sameMount} must be a file on the mount that was not opened with O_PATH.
   */
  public Fd locate(Fd sameMount) throws ErrnoException {
    long handle = Scratch.struct();
    Memory.putInt(handle, size());
    Memory.putInt(handle + HANDLE_TYPE, type);
    Memory.putBytes(handle + F_HANDLE, bytes.array(), 0, size());
    return locate(handle, sameMount);
  }

  /** As {@link #locate(Fd)}, for the {@code struct file_handle} at an address. */
  static Fd locate(long handle, Fd sameMount) throws ErrnoException {
    for (int tries = 1; ; tries++) {
      try {
        return new Fd(
            Syscall.OPEN_BY_HANDLE_AT.call(
                sameMount.number(), handle, Flags.O_PATH | Flags.O_CLOEXEC));
      } catch (ErrnoException e) {
        // The call fails with ENOMEM, from iget_locked, while a new file is taking over the inode
        // number.
        if (!e.is(Errno.ENOMEM) || tries == MAX_TRIES) {
          throw e;
        }
        LockSupport.parkNanos(BACKOFF_NANOS << tries);
      }
    }
  }

  String hexBytes() {
    return HexFormat.of().formatHex(bytes.array());
  }

  public int size() {
    return bytes.capacity();
  }

  public int intAt(int offset) {
    return bytes.getInt(offset);
  }

  public FileHandle withInt(int offset, int value) {
    FileHandle copy = new FileHandle(type, bytes.array().clone(), mountId);
    copy.bytes.putInt(offset, value);
    return copy;
  }

  public boolean isSameAs(FileHandle other) {
    return type == other.type
        && mountId == other.mountId
        && Arrays.equals(bytes.array(), other.bytes.array());
  }
}
