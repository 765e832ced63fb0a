package whofs.fuse.wire;

import java.time.Duration;
import whofs.linux.Flags;
import whofs.linux.FullStat;
import whofs.linux.LockRange;
import whofs.linux.Memory;
import whofs.linux.Scratch;
import whofs.linux.Stat;

/**
 * A message to the kernel, built up from the structs of linux/fuse.h. It lies in the thread's
 * scratch memory, so send it before making any other native call.
 */
public final class Reply {
  public static final int FOPEN_DIRECT_IO = 1;
  public static final int FOPEN_KEEP_CACHE = 1 << 1;
  public static final int FOPEN_PASSTHROUGH = 1 << 7;

  // struct fuse_out_header
  private static final int ERROR = 4;
  private static final int UNIQUE = 8;
  private static final int HEADER_SIZE = 16;

  private static final int ATTR_SIZE = 88;
  private static final int IOCTL_OUT_SIZE = 16;

  // struct fuse_statx
  private static final int STATX_UNUSED = 120;

  private final long start = Scratch.data();
  private long end = start + HEADER_SIZE;

  /** {@code code} is 0, an errno negated, or the kind of a notification. */
  Reply(int code) {
    Memory.putInt(start + ERROR, code);
  }

  public static Reply success() {
    return new Reply(0);
  }

  public static Reply failure(int errno) {
    return new Reply(-errno);
  }

  /**
   * Adds a {@code fuse_entry_out}. The kernel may cache the name for {@code nameValid}, and the
   * attributes for {@code valid}.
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
  public Reply opened(long handle, int flags, int backingId) {
    return putLong(handle).putInt(flags).putInt(backingId);
  }

  /** Adds a {@code fuse_statx_out}. */
  public Reply statx(FullStat file, long inode, Duration valid) {
    Stat stat = file.stat();
    FullStat.Time born = file.born();
    putLong(valid.toSeconds()).putInt(valid.toNanosPart()).putInt(0).putLong(0).putLong(0);
    putInt(Flags.STATX_BASIC_STATS | (born == null ? 0 : Flags.STATX_BTIME))
        .putInt(file.blockSize())
        .putLong(/* attributes */ 0);
    linksAndOwner(file).putInt(stat.mode());
    putLong(inode).putLong(stat.size()).putLong(file.blocks()).putLong(/* attributes_mask */ 0);
    time(file.accessed())
        .time(born == null ? new FullStat.Time(0, 0) : born)
        .time(file.changed())
        .time(file.modified());
    return putInt(Stat.major(file.specialDevice()))
        .putInt(Stat.minor(file.specialDevice()))
        .put(new byte[STATX_UNUSED]);
  }

  /** Adds a {@code fuse_lk_out}. */
  public Reply lock(LockRange range, int pid) {
    return putLong(range.first()).putLong(range.last()).putInt(range.type()).putInt(pid);
  }

  /** Adds a {@code fuse_ioctl_out} for a success, and the bytes that the caller is to get. */
  public Reply ioctl(byte[] output) {
    return put(new byte[IOCTL_OUT_SIZE]).put(output);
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

  private Reply time(FullStat.Time time) {
    return putLong(time.seconds()).putInt(time.nanos()).putInt(0);
  }

  private Reply attr(FullStat file, long inode) {
    Stat stat = file.stat();
    putLong(inode).putLong(stat.size()).putLong(file.blocks());
    putLong(file.accessed().seconds())
        .putLong(file.modified().seconds())
        .putLong(file.changed().seconds());
    putInt(file.accessed().nanos()).putInt(file.modified().nanos()).putInt(file.changed().nanos());
    putInt(stat.mode()).linksAndOwner(file);
    return putInt((int) file.specialDevice()).putInt(file.blockSize()).putInt(/* flags */ 0);
  }

  private Reply linksAndOwner(FullStat file) {
    return putInt((int) file.stat().links())
        .putInt((int) file.stat().uid())
        .putInt((int) file.gid());
  }

  Reply putShort(int value) {
    Memory.putShort(end, value);
    end += Short.BYTES;
    return this;
  }

  Reply putInt(int value) {
    Memory.putInt(end, value);
    end += Integer.BYTES;
    return this;
  }

  Reply putLong(long value) {
    Memory.putLong(end, value);
    end += Long.BYTES;
    return this;
  }

  Reply put(byte[] value) {
    Memory.putBytes(end, value, 0, value.length);
    end += value.length;
    return this;
  }

  /** Finishes the message, and returns its address. {@code unique} is 0 for a notification. */
  long addressTo(long unique) {
    Memory.putInt(start, length());
    Memory.putLong(start + UNIQUE, unique);
    return start;
  }

  int length() {
    return (int) (end - start);
  }
}
