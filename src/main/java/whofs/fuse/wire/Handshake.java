package whofs.fuse.wire;

/**
 * Answers the kernel's INIT request in libfuse's place. libfuse 2 predates the capabilities that
 * make the kernel check ACLs, leave the umask to the real filesystem, and map a file that is open
 * for direct I/O. They change no other message, so libfuse understands everything that follows.
 *
 * @param kernelMinor the minor version of the protocol that the kernel speaks
 */
public record Handshake(int kernelMinor) {
  private static final int MAJOR = 7;

  /**
   * The version that whofs replies with: the first that has RENAME2, which carries rename's flags.
   */
  private static final int MINOR = 23;

  private static final int MINOR_WITH_ACLS = 26;
  private static final int MINOR_OF_LINUX_5_10 = 32;
  private static final int MINOR_WITH_DIRECT_MMAP = 39;

  private static final int MINOR_WITH_PASSTHROUGH = 40;
  private static final int MINOR_WITH_PRUNE = 45;

  private static final int ASYNC_READ = 1;
  private static final int POSIX_LOCKS = 1 << 1;
  private static final int EXPORT_SUPPORT = 1 << 4;
  private static final int BIG_WRITES = 1 << 5;
  private static final int DONT_MASK = 1 << 6;
  private static final int FLOCK_LOCKS = 1 << 10;
  private static final int AUTO_INVAL_DATA = 1 << 12;
  private static final int PARALLEL_DIROPS = 1 << 18;
  private static final int POSIX_ACL = 1 << 20;
  private static final int MAX_PAGES = 1 << 22;
  private static final int HANDLE_KILLPRIV_V2 = 1 << 28;
  private static final int INIT_EXT = 1 << 30;
  private static final int FLAGS2_DIRECT_IO_ALLOW_MMAP = 1 << 4;
  private static final int FLAGS2_PASSTHROUGH = 1 << 5;

  /**
   * The limit on background requests. RELEASE is such a request, and would be logged late if the
   * kernel held it back.
   */
  private static final short MAX_BACKGROUND = Short.MAX_VALUE;

  private static final int INIT_OUT_UNUSED = 24;

  /**
   * The possible ids of the INIT request, which libfuse does not pass on. It is the connection's
   * first request, so its id is 2, or 1 before Linux 4.20.
   */
  private static final long[] FIRST_IDS = {2, 1};

  public boolean canMapDirectFiles() {
    return kernelMinor >= MINOR_WITH_DIRECT_MMAP;
  }

  /** Whether the protocol has passthrough. The kernel may still lack CONFIG_FUSE_PASSTHROUGH. */
  public boolean knowsPassthrough() {
    return kernelMinor >= MINOR_WITH_PASSTHROUGH;
  }

  /**
   * Whether /proc/PID/syscall is safe to read. Before Linux 5.10, reading it for a thread in
   * execve(2) blocks until that call ends.
   */
  public boolean canSeeCallsDuringExec() {
    return kernelMinor >= MINOR_OF_LINUX_5_10;
  }

  public boolean canPrune() {
    return kernelMinor >= MINOR_WITH_PRUNE;
  }

  /**
   * Sends the reply to INIT. Returns false if the kernel is too old to check ACLs, or refuses the
   * reply.
   *
   * @param stackDepth {@code max_stack_depth}: how many filesystems may be stacked above a backing
   *     file, this mount included; 0 for no passthrough
   */
  public boolean complete(Device device, int stackDepth) {

    // ATOMIC_O_TRUNC is left out, so that a file is emptied only after the kernel has allowed it.
    int flags =
        ASYNC_READ
            | EXPORT_SUPPORT
            | BIG_WRITES
            | DONT_MASK
            | AUTO_INVAL_DATA
            | PARALLEL_DIROPS
            | POSIX_ACL
            | MAX_PAGES
            | POSIX_LOCKS
            | FLOCK_LOCKS;
    int flags2 = canMapDirectFiles() ? FLAGS2_DIRECT_IO_ALLOW_MMAP : 0;
    if (stackDepth > 0) {
      // The real filesystem clears set-id bits itself, so the kernel need not ask about them first.
      flags |= HANDLE_KILLPRIV_V2;
      flags2 |= FLAGS2_PASSTHROUGH;
    }
    Reply initOut =
        new Reply(0)
            .putInt(MAJOR)
            .putInt(MINOR)
            .putInt(/* max_readahead */ Message.MAX_WRITE)
            .putInt(flags2 != 0 ? flags | INIT_EXT : flags)
            .putShort(MAX_BACKGROUND)
            .putShort(/* congestion_threshold */ MAX_BACKGROUND)
            .putInt(Message.MAX_WRITE)
            .putInt(/* time_gran, in nanoseconds */ 1)
            .putShort(/* max_pages */ Message.MAX_WRITE / 4096)
            .putShort(/* map_alignment */ 0)
            .putInt(flags2)
            .putInt(stackDepth)
            .put(new byte[INIT_OUT_UNUSED]);
    for (long id : FIRST_IDS) {
      if (kernelMinor >= MINOR_WITH_ACLS && device.reply(id, initOut)) {
        return true;
      }
    }
    return false;
  }
}
