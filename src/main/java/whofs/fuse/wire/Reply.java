package whofs.fuse.wire;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.time.Duration;
import java.util.Arrays;
import whofs.linux.FullStat;
import whofs.linux.Memory;
import whofs.linux.Stat;

/** A message to the kernel, built up from the structs of linux/fuse.h. */
public final class Reply {
  public static final int FOPEN_DIRECT_IO = 1;
  public static final int FOPEN_KEEP_CACHE = 1 << 1;
  public static final int FOPEN_NOFLUSH = 1 << 5;

  // struct fuse_out_header
  private static final int ERROR = 4;
  private static final int UNIQUE = 8;
  private static final int HEADER_SIZE = 16;

  /** That of a create: a {@code fuse_entry_out} and a {@code fuse_open_out}. */
  private static final int LONGEST_BODY = 144;

  private static final int ATTR_SIZE = 88;

  private final ByteBuffer bytes;

  /** {@code code} is 0, an errno negated, or the kind of a notification. */
  Reply(int code, int capacity) {
    bytes = ByteBuffer.allocate(HEADER_SIZE + capacity).order(ByteOrder.LITTLE_ENDIAN);
    bytes.putInt(ERROR, code).position(HEADER_SIZE);
  }

  public static Reply success() {
    return new Reply(0, LONGEST_BODY);
  }

  public static Reply failure(int errno) {
    return new Reply(-errno, 0);
  }

  /** The errno in a reply that lies in native memory; 0 for a success. */
  public static int errnoAt(long address) {
    return -Memory.getInt(address + ERROR);
  }

  /**
   * Adds a {@code fuse_entry_out}. The kernel may trust the name and the attributes for so long.
   */
  public Reply entry(long nodeId, FullStat file, long inode, Duration nameValid, Duration valid) {
    return entryStart(nodeId, nameValid, valid).attr(file, inode);
  }

  /** Adds a {@code fuse_entry_out} that lets the kernel remember that a name is missing. */
  public Reply noEntry(Duration valid) {
    return entryStart(0, valid, Duration.ZERO).put(new byte[ATTR_SIZE]);
  }

  /** Adds a {@code fuse_attr_out}. */
  public Reply attributes(FullStat file, long inode, Duration valid) {
    return putLong(valid.toSeconds()).putInt(valid.toNanosPart()).putInt(0).attr(file, inode);
  }

  /** Adds a {@code fuse_open_out}. */
  public Reply opened(long handle, int flags) {
    return putLong(handle).putInt(flags).putInt(0);
  }

  /** Adds a {@code fuse_lseek_out}. */
  public Reply position(long offset) {
    return putLong(offset);
  }

  private Reply entryStart(long nodeId, Duration nameValid, Duration valid) {
    return putLong(nodeId)
        .putLong(/* generation */ 0)
        .putLong(nameValid.toSeconds())
        .putLong(valid.toSeconds())
        .putInt(nameValid.toNanosPart())
        .putInt(valid.toNanosPart());
  }

  private Reply attr(FullStat file, long inode) {
    Stat stat = file.stat();
    bytes.putLong(inode).putLong(stat.size()).putLong(file.blocks());
    bytes
        .putLong(file.accessed().seconds())
        .putLong(file.modified().seconds())
        .putLong(file.changed().seconds());
    bytes
        .putInt(file.accessed().nanos())
        .putInt(file.modified().nanos())
        .putInt(file.changed().nanos());
    bytes
        .putInt(stat.mode())
        .putInt((int) stat.links())
        .putInt((int) stat.uid())
        .putInt((int) file.gid());
    bytes.putInt((int) file.specialDevice()).putInt(file.blockSize()).putInt(/* flags */ 0);
    return this;
  }

  Reply putShort(int value) {
    bytes.putShort((short) value);
    return this;
  }

  Reply putInt(int value) {
    bytes.putInt(value);
    return this;
  }

  Reply putLong(long value) {
    bytes.putLong(value);
    return this;
  }

  Reply put(byte[] value) {
    bytes.put(value);
    return this;
  }

  /** The finished message. {@code unique} is 0 for a notification. */
  byte[] addressedTo(long unique) {
    bytes.putInt(0, bytes.position()).putLong(UNIQUE, unique);
    return Arrays.copyOf(bytes.array(), bytes.position());
  }
}
