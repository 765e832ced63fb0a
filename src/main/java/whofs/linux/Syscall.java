package whofs.linux;

import com.kenai.jffi.LastError;

/**
 * The system calls that jnr-posix lacks or offers only for {@code String} paths, with their numbers
 * on x86-64 and arm64. They are made through syscall(2), which also keeps credentials per thread:
 * glibc's setgroups wrapper would change every thread.
 */
enum Syscall {
  READ(0, 63),
  WRITE(1, 64),

  PREAD64(17, 67),
  PWRITE64(18, 68),
  WRITEV(20, 66),
  LSEEK(8, 62),
  CLOSE(3, 57),
  DUP3(292, 24),
  FCNTL(72, 25),
  FLOCK(73, 32),
  PIPE2(293, 59),
  MEMFD_CREATE(319, 279),
  EVENTFD2(290, 19),
  PPOLL(271, 73),
  OPENAT(257, 56),
  OPENAT2(437, 437),
  NEWFSTATAT(262, 79),
  STATX(332, 291),
  FSTATFS(138, 44),
  FACCESSAT(269, 48),
  READLINKAT(267, 78),
  GETDENTS64(217, 61),
  MKNODAT(259, 33),
  MKDIRAT(258, 34),
  UNLINKAT(263, 35),
  SYMLINKAT(266, 36),
  LINKAT(265, 37),
  RENAMEAT2(316, 276),
  FCHMODAT(268, 53),
  FCHOWNAT(260, 54),
  UTIMENSAT(280, 88),
  TRUNCATE(76, 45),
  FTRUNCATE(77, 46),
  FALLOCATE(285, 47),
  FSYNC(74, 82),
  FDATASYNC(75, 83),
  SETXATTR(188, 5),
  GETXATTR(191, 8),
  LISTXATTR(194, 11),
  REMOVEXATTR(197, 14),
  SETFSUID(122, 151),
  SETFSGID(123, 152),
  SETGROUPS(116, 159),
  SETRESUID(117, 147),
  SETRESGID(119, 149),
  WAIT4(61, 260),
  CAPGET(125, 90),
  CAPSET(126, 91),
  UNSHARE(272, 97),
  UMASK(95, 166),
  SCHED_SETATTR(314, 274),
  PRCTL(157, 167),
  FACCESSAT2(439, 439),
  EPOLL_CREATE1(291, 20),
  EPOLL_CTL(233, 21),
  SETNS(308, 268),
  KCMP(312, 272),
  TGKILL(234, 131),
  GETTID(186, 178),
  PIDFD_OPEN(434, 434),
  PIDFD_GETFD(438, 438),
  PIDFD_SEND_SIGNAL(424, 424),
  UMOUNT2(166, 39),
  OPEN_TREE(428, 428),
  MOVE_MOUNT(429, 429),
  MOUNT_SETATTR(442, 442),
  FSOPEN(430, 430),
  FSCONFIG(431, 431),
  FSMOUNT(432, 432),
  FSPICK(433, 433),
  SOCKET(41, 198),
  BIND(49, 200),
  LISTEN(50, 201),
  ACCEPT4(288, 242),
  CONNECT(42, 203),
  GETSOCKOPT(55, 209),
  SETSOCKOPT(54, 208),
  FANOTIFY_INIT(300, 262),
  FANOTIFY_MARK(301, 263),
  NAME_TO_HANDLE_AT(303, 264),
  OPEN_BY_HANDLE_AT(304, 265),
  INOTIFY_INIT1(294, 26),
  INOTIFY_ADD_WATCH(254, 27),
  INOTIFY_RM_WATCH(255, 28),
  IOCTL(16, 29);

  private static final long SYSCALL = NativeFunction.inLibc("syscall");

  private final int number;

  Syscall(int onX86, int onArm) {
    this.number = Architecture.pick(onX86, onArm);
  }

  long call(long a, long b) throws ErrnoException {
    return call(a, b, 0, 0, 0);
  }

  long call(long a, long b, long c) throws ErrnoException {
    return call(a, b, c, 0, 0);
  }

  long call(long a, long b, long c, long d) throws ErrnoException {
    return call(a, b, c, d, 0);
  }

  /**
   * Makes the call, and restarts it after EINTR unless this thread's {@link Interrupter} wants it
   * to stop.
   */
  long call(long a, long b, long c, long d, long e) throws ErrnoException {
    long result;
    do {
      result = attempt(a, b, c, d, e);
    } while (result == -Errno.EINTR && !Interrupter.isWanted());
    if (result < 0) {
      throw new ErrnoException((int) -result);
    }
    return result;
  }

  /** Makes the call once. Returns the result, or the errno negated. */
  long attempt(long a, long b, long c, long d, long e) {
    long result = NativeFunction.call(SYSCALL, number, a, b, c, d, e);
    return result == -1 ? -LastError.getInstance().get() : result;
  }
}
