package whofs.linux;

import static whofs.linux.Flags.AT_EMPTY_PATH;
import static whofs.linux.Flags.AT_SYMLINK_NOFOLLOW;
import static whofs.linux.Flags.O_CLOEXEC;
import static whofs.linux.Flags.O_NOCTTY;
import static whofs.linux.Flags.O_PATH;

import java.util.concurrent.atomic.AtomicInteger;
import whofs.text.Names;
import whofs.text.PathNames;

/**
 * A reference-counted file descriptor, always close-on-exec, with the calls that open, stat,
 * duplicate and close it.
 */
public final class Fd implements AutoCloseable {
  /** The working directory, for opening paths as the user gave them. */
  public static final Fd CWD = new Fd(Flags.AT_FDCWD, false);

  public static final Fd STDIN = new Fd(0, false);
  public static final Fd STDOUT = new Fd(1, false);
  public static final Fd STDERR = new Fd(2, false);

  /** The most symlinks that the kernel follows in one path (MAXSYMLINKS). */
  public static final int MAX_SYMLINKS = 40;

  private static final int F_GETFD = 1;
  private static final int F_SETFD = 2;
  private static final int FD_CLOEXEC = 1;
  private static final int F_SETFL = 4;
  private static final int F_DUPFD_CLOEXEC = 1030;

  // struct open_how
  private static final int HOW_RESOLVE = 16;
  private static final int HOW_SIZE = 24;
  private static final int RESOLVE_NO_SYMLINKS = 0x04;
  private static final int RESOLVE_BENEATH = 0x08;

  private static final AtomicInteger OPEN = new AtomicInteger();

  private final boolean owned;
  private final AtomicInteger references = new AtomicInteger(1);
  private int number;
  private boolean isPathOnly;

  Fd(long number) {
    this((int) number, true);
  }

  private Fd(int number, boolean owned) {
    this.number = number;
    this.owned = owned;
    if (owned) {
      OPEN.incrementAndGet();
    }
  }

  /** How many descriptors this class holds open. Java and the libraries have a few more. */
  public static int openCount() {
    return OPEN.get();
  }

  /** Wraps a descriptor that someone else closes. Closing the wrapper does nothing. */
  public static Fd borrow(int number) {
    return new Fd(number, false);
  }

  /**
   * Takes ownership of a descriptor that the kernel delivered in a message, such as a fanotify
   * pidfd.
   */
  public static Fd adopt(int number) {
    return new Fd(number, true);
  }

  /** Creates an empty file that exists only in memory, with memfd_create(2). */
  public static Fd inMemory() throws ErrnoException {
    int closeOnExec = 1;
    return new Fd(Syscall.MEMFD_CREATE.call(Scratch.path("whofs"), closeOnExec));
  }

  /** Creates an eventfd, which one thread writes to wake another. */
  public static Fd eventfd() throws ErrnoException {
    return new Fd(Syscall.EVENTFD2.call(0, O_CLOEXEC));
  }

  public int number() {
    return number;
  }

  public Fd open(String path, int flags) throws ErrnoException {
    return open(path, flags, 0);
  }

  public Fd open(String path, int flags, int mode) throws ErrnoException {
    long name = Scratch.path(ContainerRoots.entered(path));
    return opened(Syscall.OPENAT.call(number, name, flags | O_CLOEXEC | O_NOCTTY, mode), flags);
  }

  private static Fd opened(long number, int flags) {
    Fd file = new Fd(number);
    file.isPathOnly = (flags & O_PATH) != 0;
    return file;
  }

  /**
   * Opens a relative path of any length with O_PATH, following no symlink. A symlink in the last
   * component is itself opened, and a symlink in any earlier component is an error.
   */
  public Fd locate(String path) throws ErrnoException {
    long how = Scratch.struct();
    Memory.putLong(how, O_PATH | Flags.O_NOFOLLOW | O_CLOEXEC);
    Memory.putLong(how + Long.BYTES, 0);
    Memory.putLong(how + HOW_RESOLVE, RESOLVE_NO_SYMLINKS | RESOLVE_BENEATH);
    try {
      return opened(Syscall.OPENAT2.call(number, Scratch.path(path), how, HOW_SIZE), O_PATH);
    } catch (ErrnoException e) {
      int middle = path.indexOf('/', Math.max(1, path.length() / 2));
      if (e.is(Errno.ENAMETOOLONG) && middle > 0 && middle < path.length() - 2) {
        // The "." makes a symlink at the end of the first half an error too.
        try (Fd half = locate(path.substring(0, middle) + "/.")) {
          return half.locate(path.substring(middle + 1));
        }
      }
      if (e.is(Errno.ENAMETOOLONG) || e.is(Errno.ENOSYS)) {
        return locateStepwise(path);
      }
      throw e;
    }
  }

  /** As {@link #locate}, for an absolute path. */
  public static Fd locateAbsolute(String path) throws ErrnoException {
    String top = ContainerRoots.rootOf(path);
    try (Fd root = CWD.open(top, O_PATH)) {
      return root.locate("." + PathNames.rebase(path, top, "/"));
    }
  }

  /** Opens one component at a time, for a name that is too long or a kernel without openat2(2). */
  private Fd locateStepwise(String path) throws ErrnoException {
    Fd reached = borrow(number);
    for (String name : path.split("/", -1)) {
      try (Fd directory = reached) {
        reached = directory.open(name, O_PATH | Flags.O_NOFOLLOW);
      }
    }
    return reached;
  }

  /** Opens the same inode again through /proc/self/fd, even if it has been renamed or deleted. */
  public Fd reopen(int flags) throws ErrnoException {
    return CWD.open(procPath(), flags);
  }

  /**
   * Returns an O_PATH descriptor for the same inode, which does not keep the file open for I/O. The
   * caller must close the result.
   */
  public Fd pathOnly() throws ErrnoException {
    return isPathOnly ? share() : reopen(O_PATH);
  }

  /**
   * Reopens the file for whofs's own reading. The open waits for no lease (O_NONBLOCK), and reads
   * leave the access time unchanged where O_NOATIME is allowed.
   */
  public Fd reopenNoatime() throws ErrnoException {
    return CWD.openNoatime(procPath(), Flags.O_RDONLY | Flags.O_NONBLOCK);
  }

  /**
   * Opens with O_NOATIME, or without it on EPERM: that flag needs the file's owner or CAP_FOWNER.
   */
  Fd openNoatime(String path, int flags) throws ErrnoException {
    try {
      return open(path, flags | Flags.O_NOATIME);
    } catch (ErrnoException e) {
      if (!e.is(Errno.EPERM)) {
        throw e;
      }
      return open(path, flags);
    }
  }

  /**
   * Adds a reference, which its holder must close exactly once. Unlike {@link #duplicate}, sharing
   * costs no system call.
   */
  public Fd share() {
    references.incrementAndGet();
    return this;
  }

  public Fd duplicate() throws ErrnoException {
    return new Fd(Syscall.FCNTL.call(number, F_DUPFD_CLOEXEC, STDERR.number + 1));
  }

  /** Makes a standard stream refer to this file, with dup3(2). */
  public void replace(Fd stream) throws ErrnoException {
    Syscall.DUP3.call(number, stream.number);
  }

  /** Sets O_APPEND, O_NONBLOCK and O_NOATIME to what they are in {@code flags}. */
  public void setStatusFlags(int flags) throws ErrnoException {
    Syscall.FCNTL.call(number, F_SETFL, flags);
  }

  public boolean isInheritable() throws ErrnoException {
    return Syscall.FCNTL.call(number, F_GETFD) == 0;
  }

  /** Sets FD_CLOEXEC, for a descriptor that a library opened without it. */
  public void closeOnExec() throws ErrnoException {
    Syscall.FCNTL.call(number, F_SETFD, FD_CLOEXEC);
  }

  public Stat stat() throws ErrnoException {
    return stat("");
  }

  /** Does not follow a final symlink. */
  public Stat stat(String name) throws ErrnoException {
    long struct = Scratch.struct();
    Syscall.NEWFSTATAT.call(
        number,
        Scratch.path(ContainerRoots.entered(name)),
        struct,
        AT_SYMLINK_NOFOLLOW | AT_EMPTY_PATH);
    return Stat.at(struct);
  }

  /**
   * Reads the target of the symlink {@code name}. With the empty name, this descriptor is the
   * symlink.
   */
  public String readLink(String name) throws ErrnoException {
    long target = Scratch.data();
    long length = Syscall.READLINKAT.call(number, Scratch.path(name), target, Scratch.DATA_SIZE);
    return Names.decode(Memory.getBytes(target, (int) length));
  }

  /** The path that the kernel now shows for this file. */
  public String path() throws ErrnoException {
    return ContainerRoots.pathOf(this, CWD.readLink(procPath()));
  }

  /** Returns the path with its symlinks resolved, or unchanged if it cannot be opened. */
  public static String realPathOf(String path) {
    try (Fd located = CWD.open(path, Flags.O_PATH)) {
      return located.path();
    } catch (ErrnoException e) {
      return path;
    }
  }

  /**
   * The descriptor's link in /proc/self/fd, which resolves to this very inode even if the inode is
   * a symlink or has been deleted.
   */
  public String procPath() {
    return "/proc/self/fd/" + number;
  }

  /**
   * Closes a duplicate of the descriptor, to get the errors that a network filesystem reports on
   * close.
   */
  public void flush() throws ErrnoException {
    long result = duplicate().closeNow();
    if (result < 0) {
      throw new ErrnoException((int) -result);
    }
  }

  @Override
  public void close() {
    if (owned && references.decrementAndGet() == 0) {
      closeNow();
    }
  }

  /** Returns 0, or the errno negated. */
  private long closeNow() {
    long result = Syscall.CLOSE.attempt(number, 0, 0, 0, 0);
    number = -1;
    OPEN.decrementAndGet();
    return result;
  }
}
