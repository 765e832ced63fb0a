package whofs.fuse.wire;

import java.util.ArrayList;
import java.util.List;
import java.util.OptionalLong;
import whofs.linux.LockRange;
import whofs.linux.Memory;
import whofs.text.Names;

/**
 * A buffer that holds one request from the kernel. It decodes the header, and those parts of bodies
 * that libfuse 2 does not pass on.
 */
public final class Message implements AutoCloseable {
  static final int MAX_WRITE = 1 << 20;
  public static final int CAPACITY = MAX_WRITE + 4096;

  // struct fuse_in_header
  private static final int OPCODE = 4;
  private static final int UNIQUE = 8;
  private static final int NODEID = 16;
  private static final int UID = 24;
  private static final int GID = 28;
  private static final int PID = 32;
  private static final int BODY = 40;

  // struct fuse_mkdir_in, and fuse_mknod_in and fuse_create_in
  private static final int MKDIR_UMASK = 4;
  private static final int CREATE_UMASK = 8;

  // struct fuse_read_in, fuse_write_in and fuse_lseek_in
  private static final int IO_OFFSET = 8;
  private static final int READ_SIZE = 16;
  private static final int LSEEK_WHENCE = 16;
  private static final int IO_FLAGS = 20;
  private static final int WRITE_CACHE = 1;
  private static final int READ_LOCKOWNER = 2;

  // The first field of struct fuse_setattr_in
  private static final int FATTR_SIZE = 1 << 3;

  // struct fuse_rename2_in
  private static final int RENAME2_FLAGS = 8;
  private static final int RENAME2_NAMES = 16;

  // struct fuse_create_in
  private static final int CREATE_MODE = 4;

  // struct fuse_getattr_in, with which fuse_statx_in begins
  private static final int GETATTR_FH = 1;
  private static final int GETATTR_HANDLE = 8;

  // struct fuse_lk_in
  private static final int LK_OWNER = 8;
  private static final int LK_START = 16;
  private static final int LK_END = 24;
  private static final int LK_TYPE = 32;
  private static final int LK_PID = 36;
  private static final int LK_FLAGS = 40;
  private static final int LK_FLOCK = 1;

  // struct fuse_batch_forget_in and fuse_forget_one
  private static final int BATCH_FIRST = 8;
  private static final int FORGET_ONE_SIZE = 16;

  private static final int OPEN_IN_SIZE = 8;

  private final long address = Memory.allocatePages(CAPACITY);

  /** A FORGET: the kernel lowers a node's lookup count by {@code lookups}. */
  public record Forget(long nodeId, long lookups) {}

  /** The body of a rename that has flags. */
  public record Rename(String oldName, String newName, int flags) {}

  /** The body of an LSEEK, for SEEK_DATA or SEEK_HOLE. */
  public record Seek(long handle, long offset, int whence) {}

  /** The body of a TMPFILE, for O_TMPFILE. */
  public record Creation(int flags, int mode) {}

  /** Builds an OPEN request for the root node, with uid 0. */
  public static Message openOfRoot() {
    Message message = new Message();
    Memory.putInt(message.address, BODY + OPEN_IN_SIZE);
    Memory.putInt(message.address + OPCODE, Opcode.OPEN.number());
    Memory.putLong(message.address + NODEID, Header.ROOT_ID);
    return message;
  }

  public long address() {
    return address;
  }

  public int length() {
    return Memory.getInt(address);
  }

  /** A copy of the request, for {@link #restore}. */
  public byte[] save() {
    return Memory.getBytes(address, length());
  }

  public void restore(byte[] request) {
    Memory.putBytes(address, request, 0, request.length);
  }

  /**
   * Whether other requests can be waiting for this request. Such a request never waits for another.
   */
  public boolean isAwaitedByOthers() {
    Opcode opcode = opcode();
    return opcode == Opcode.READ
        || opcode.isRelease()
        || opcode.isForget()
        || (opcode == Opcode.WRITE && isMappedWrite());
  }

  /** The number by which a reply names the request. */
  public long unique() {
    return Memory.getLong(address + UNIQUE);
  }

  public Header header() {
    Opcode opcode = opcode();
    long nodeId = Memory.getLong(address + NODEID);
    return new Header(
        opcode,
        unique(),
        nodeId,
        opcode.hasSecondNode() ? bodyLong(0) : nodeId,
        Memory.getInt(address + UID),
        Memory.getInt(address + GID),
        Memory.getInt(address + PID));
  }

  /** Replaces every node id with the root's. Take the {@link #header} first. */
  public void hideNodes() {
    Memory.putLong(address + NODEID, Header.ROOT_ID);
    if (opcode().hasSecondNode()) {
      Memory.putLong(address + BODY, Header.ROOT_ID);
    }
  }

  /** The caller's umask, in a request that creates a file or a directory. */
  public int umask() {
    return bodyInt(opcode() == Opcode.MKDIR ? MKDIR_UMASK : CREATE_UMASK);
  }

  /** How many bytes a read or a listing may return. */
  public int readSize() {
    return bodyInt(READ_SIZE);
  }

  /** Whether a write is the writeback of a shared mapping's pages (FUSE_WRITE_CACHE). */
  public boolean isMappedWrite() {
    return (bodyInt(IO_FLAGS) & WRITE_CACHE) != 0;
  }

  /** Whether a read fills the page cache. Only a direct read has FUSE_READ_LOCKOWNER set. */
  public boolean isCachedRead() {
    return (bodyInt(IO_FLAGS) & READ_LOCKOWNER) == 0;
  }

  public boolean setsSize() {
    return (bodyInt(0) & FATTR_SIZE) != 0;
  }

  /** Whether a SETATTR names no attribute. */
  public boolean setsNothing() {
    return bodyInt(0) == 0;
  }

  /** The {@link Header#unique} of the request whose caller has got a signal. */
  public long interrupted() {
    return bodyLong(0);
  }

  public List<Forget> forgets() {
    if (opcode() == Opcode.FORGET) {
      return List.of(new Forget(Memory.getLong(address + NODEID), bodyLong(0)));
    }
    List<Forget> forgets = new ArrayList<>();
    for (int i = 0; i < bodyInt(0); i++) {
      int one = BATCH_FIRST + i * FORGET_ONE_SIZE;
      forgets.add(new Forget(bodyLong(one), bodyLong(one + Long.BYTES)));
    }
    return forgets;
  }

  public Rename rename() {
    long oldAt = address + BODY + RENAME2_NAMES;
    String oldName = Memory.getString(oldAt);
    return new Rename(
        oldName,
        Memory.getString(oldAt + Names.encode(oldName).length + 1),
        bodyInt(RENAME2_FLAGS));
  }

  public Seek seek() {
    return new Seek(bodyLong(0), bodyLong(IO_OFFSET), bodyInt(LSEEK_WHENCE));
  }

  public Creation creation() {
    return new Creation(bodyInt(0), bodyInt(CREATE_MODE));
  }

  /** The handle through which a statx asks, if any. */
  public OptionalLong statxHandle() {
    return (bodyInt(0) & GETATTR_FH) == 0
        ? OptionalLong.empty()
        : OptionalLong.of(bodyLong(GETATTR_HANDLE));
  }

  public LockRequest lock() {
    return new LockRequest(
        bodyLong(0),
        bodyLong(LK_OWNER),
        bodyInt(LK_PID),
        new LockRange(bodyInt(LK_TYPE), bodyLong(LK_START), bodyLong(LK_END)),
        (bodyInt(LK_FLAGS) & LK_FLOCK) != 0,
        opcode() == Opcode.SETLKW);
  }

  private Opcode opcode() {
    Opcode opcode = Opcode.numbered(Memory.getInt(address + OPCODE));
    if (opcode != Opcode.LOOKUP || Memory.getByte(address + BODY) != '.') {
      return opcode;
    }
    return switch (Memory.getString(address + BODY)) {
      case "." -> Opcode.LOOKUP_SELF;
      case ".." -> Opcode.LOOKUP_PARENT;
      default -> opcode;
    };
  }

  private int bodyInt(int offset) {
    return Memory.getInt(address + BODY + offset);
  }

  private long bodyLong(int offset) {
    return Memory.getLong(address + BODY + offset);
  }

  @Override
  public void close() {
    Memory.freePages(address, CAPACITY);
  }
}
