package whofs.linux;

import java.util.List;

/** An inotify instance. An inode is identified by a key: its watch descriptor, in decimal. */
public final class Inotify {
  // struct inotify_event
  private static final int MASK = 4;
  private static final int COOKIE = 8;
  private static final int LEN = 12;
  private static final int NAME = 16;

  private static final int BUFFER_SIZE = 32 * 1024;

  private final Fd fd;
  private final long buffer = Memory.allocate(BUFFER_SIZE);

  public Inotify() throws ErrnoException {
    this.fd = new Fd(Syscall.INOTIFY_INIT1.call(Flags.O_CLOEXEC | Flags.O_NONBLOCK, 0));
  }

  public Fd fd() {
    return fd;
  }

  /** Watches an inode and returns its key. Watching the same inode again returns the same key. */
  public String watch(Fd file, int mask) throws ErrnoException {
    return Long.toString(
        Syscall.INOTIFY_ADD_WATCH.call(fd.number(), Scratch.path(file.procPath()), mask));
  }

  public void unwatch(String key) {
    // The call fails only for a watch that the kernel has already removed.
    Syscall.INOTIFY_RM_WATCH.attempt(fd.number(), Long.parseLong(key), 0, 0, 0);
  }

  /** Reads one buffer of notifications into the list. Returns false if none were queued. */
  public boolean read(List<Notification> into) {
    long length = Io.tryRead(fd, buffer, BUFFER_SIZE);
    for (long event = buffer; event < buffer + length; event += NAME + Memory.getInt(event + LEN)) {
      String key = Integer.toString(Memory.getInt(event));
      String name = Memory.getInt(event + LEN) == 0 ? "" : Memory.getString(event + NAME);
      int mask = Memory.getInt(event + MASK);
      int cookie = Memory.getInt(event + COOKIE);
      into.add(Notification.of(mask, key, name, name.isEmpty() ? key : null, cookie));
    }
    return length > 0;
  }
}
