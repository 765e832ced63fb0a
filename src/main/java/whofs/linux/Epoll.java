package whofs.linux;

/** An epoll instance, used as one descriptor that is readable whenever any of its members is. */
public final class Epoll {
  private static final int EPOLL_CTL_ADD = 1;

  private final Fd fd;

  public Epoll() throws ErrnoException {
    fd = new Fd(Syscall.EPOLL_CREATE1.call(Flags.O_CLOEXEC, 0));
  }

  public Fd fd() {
    return fd;
  }

  public void add(Fd member) throws ErrnoException {
    long event = Scratch.zeroedStruct();
    Memory.putInt(event, Io.POLLIN);
    Syscall.EPOLL_CTL.call(fd.number(), EPOLL_CTL_ADD, member.number(), event);
  }
}
