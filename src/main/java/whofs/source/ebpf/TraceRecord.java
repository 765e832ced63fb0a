package whofs.source.ebpf;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.List;
import org.jspecify.annotations.Nullable;
import whofs.event.Event;
import whofs.event.Ownership;
import whofs.linux.Stat;
import whofs.text.Names;

/** One {@code struct record} from the kernel, as record.h lays it out. */
record TraceRecord(ByteBuffer bytes) {
  static final int DIRECTORY = 1;
  static final int DELETED = 2;
  static final int REPLACED = 4;
  static final int APPENDED = 8;
  static final int WRITABLE = 16;
  static final int INNER = 64;
  static final int ABSENT = 128;
  static final int CONTINUED = 256;
  static final int SUMMED = 512;

  static final int ROLE_TREE = 1;
  static final int ROLE_FILE = 2;
  static final int ROLE_NAMES = 4;

  private static final int TIME = 0;
  private static final int CGROUP = 8;
  private static final int RESULT = 16;
  private static final int SIZE = 24;
  private static final int OFFSET = 32;
  private static final int KIND = 40;
  private static final int MARKS = 44;
  private static final int FLAGS = 48;
  private static final int DEVICE = 52;
  private static final int PID = 56;
  private static final int TID = 60;
  private static final int PARENT = 64;
  private static final int UID = 68;
  private static final int GID = 72;
  private static final int LOGIN = 76;
  private static final int PROGRAM = 80;
  private static final int FOLLOWED = 84;
  private static final int BEFORE = 88;
  private static final int AFTER = 100;
  private static final int TOOK = 112;
  private static final int PATHS = 120;
  private static final int PATH_SIZE = 12;
  private static final int COMM = 144;
  private static final int TEXT = 160;

  static final List<Kind> KINDS = List.of(Kind.values());

  /** In the order of {@code enum kind}. */
  enum Kind {
    READ,
    WRITE,
    STORE,
    OPEN,
    CREATE,
    REFUSED_OPEN,
    FAILED_OPEN,
    MISSING_NAME,
    SYNC,
    RELEASE,
    READDIR,
    DEVICE_CONTROL,
    STATFS,
    FALLOCATE,
    SETATTR,
    FILE_FLAGS,
    SETXATTR,
    REMOVEXATTR,
    MKDIR,
    MKNOD,
    SYMLINK,
    LINK,
    UNLINK,
    RMDIR,
    RENAME,
    CGROUP,
    FORK,
    EXEC,
    EXIT,
    PIPE_READER,
    PIPE_WRITER,
    TEXT,
    DATAGRAM,
    SENT;

    boolean needsFilesystemHook() {
      return this == READ || this == WRITE || this == SYNC;
    }

    boolean changesNames() {
      return this == CREATE || compareTo(MKDIR) >= 0;
    }
  }

  /**
   * A path as the programs report it, relative to a watched inode.
   *
   * @param start the id of a watched inode, or 0 for the top of the filesystem
   * @param below the path from there, with a slash before each name
   */
  record KernelPath(int start, int role, String below) {}

  /** The thread that made a call. {@code program} changes with each exec. */
  record Task(
      int pid,
      int tid,
      int parent,
      long uid,
      long gid,
      long login,
      int program,
      long cgroup,
      String comm) {}

  static TraceRecord of(byte[] bytes) {
    return new TraceRecord(ByteBuffer.wrap(bytes).order(ByteOrder.LITTLE_ENDIAN));
  }

  Kind kind() {
    return KINDS.get(bytes.getInt(KIND));
  }

  /** On the clock of {@link System#nanoTime}. */
  long time() {
    return bytes.getLong(TIME);
  }

  /** How many nanoseconds the call took; 0 if that is not known. */
  long took() {
    return bytes.getLong(TOOK);
  }

  long cgroup() {
    return bytes.getLong(CGROUP);
  }

  /** The call's return value: a count, or -errno. */
  long result() {
    return bytes.getLong(RESULT);
  }

  long size() {
    return bytes.getLong(SIZE);
  }

  long offset() {
    return bytes.getLong(OFFSET);
  }

  int flags() {
    return bytes.getInt(FLAGS);
  }

  int followed() {
    return bytes.getInt(FOLLOWED);
  }

  boolean has(int mark) {
    return (bytes.getInt(MARKS) & mark) != 0;
  }

  long device() {
    return Stat.deviceFromKernel(unsigned(DEVICE));
  }

  /**
   * The bytes by which a fallocate changed the file's storage. It shares its place with {@link
   * #before}.
   */
  long allocated() {
    return bytes.getLong(BEFORE);
  }

  /** The pipe or socket of a message. It shares its place with {@link #before}. */
  long channel() {
    return bytes.getLong(BEFORE);
  }

  /** The bytes of a message that this record holds. */
  byte[] piece() {
    byte[] piece = new byte[bytes.limit() - TEXT];
    bytes.get(TEXT, piece);
    return piece;
  }

  Ownership before() {
    return ownershipAt(BEFORE);
  }

  Ownership after() {
    return ownershipAt(AFTER);
  }

  Task task() {
    long login = bytes.getInt(LOGIN) == -1 ? Event.UNKNOWN : unsigned(LOGIN);
    return new Task(
        bytes.getInt(PID),
        bytes.getInt(TID),
        bytes.getInt(PARENT),
        unsigned(UID),
        unsigned(GID),
        login,
        bytes.getInt(PROGRAM),
        cgroup(),
        stringAt(COMM, TEXT));
  }

  KernelPath path(int index) {
    int start = TEXT + (index == 0 ? 0 : lengthOf(0));
    int end = start + lengthOf(index);
    StringBuilder below = new StringBuilder();
    for (int at = start; at < end; at = endOfString(at, end) + 1) {
      below.insert(0, stringAt(at, end)).insert(0, '/');
    }
    return new KernelPath(
        bytes.getInt(PATHS + index * PATH_SIZE),
        bytes.getInt(PATHS + index * PATH_SIZE + Integer.BYTES),
        below.toString());
  }

  /**
   * A link's target, an attribute's name, or all or the rest of the path that a failed call was
   * given.
   */
  String text() {
    return stringAt(TEXT + lengthOf(0) + lengthOf(1), bytes.limit());
  }

  /** The arguments of an exec, separated by NULs; null if the kernel could not read them. */
  @Nullable String arguments() {
    int end = bytes.limit();
    while (end > TEXT && bytes.get(end - 1) == 0) {
      end--;
    }
    return end == TEXT ? null : decode(TEXT, end);
  }

  private int lengthOf(int path) {
    return bytes.getInt(PATHS + path * PATH_SIZE + 2 * Integer.BYTES);
  }

  private Ownership ownershipAt(int at) {
    return new Ownership(
        bytes.getInt(at), unsigned(at + Integer.BYTES), unsigned(at + 2 * Integer.BYTES));
  }

  private long unsigned(int at) {
    return Integer.toUnsignedLong(bytes.getInt(at));
  }

  private String stringAt(int start, int limit) {
    return decode(start, endOfString(start, limit));
  }

  private String decode(int start, int end) {
    return Names.decode(bytes.array(), bytes.arrayOffset() + start, end - start);
  }

  private int endOfString(int start, int limit) {
    int end = start;
    while (end < limit && bytes.get(end) != 0) {
      end++;
    }
    return end;
  }
}
