package whofs.fuse.bridge;

import whofs.fuse.wire.Message;
import whofs.linux.Fd;
import whofs.linux.Memory;
import whofs.linux.NativeFunction;

/** The session functions of libfuse 2, which jnr-fuse does not bind. */
final class Libfuse {
  static final String LIBRARY = "libfuse.so.2";

  /**
   * libfuse 2.9. The bridge depends on which callbacks that version runs for each request, and in
   * what order.
   */
  static final int KNOWN_VERSION = 29;

  // struct fuse_chan_ops
  private static final int CHAN_SEND = 8;
  private static final int CHAN_OPS_SIZE = 24;

  private final long session;
  private final long kernelChannel;
  private final long mutedChannel;
  private final long process = NativeFunction.find(LIBRARY, "fuse_session_process");

  /** Takes the address of libfuse's {@code struct fuse}. */
  Libfuse(long fuse) {
    this.session = call("fuse_get_session", fuse, 0, 0);
    this.kernelChannel = call("fuse_session_next_chan", session, 0, 0);
    this.mutedChannel = newMutedChannel();
  }

  /** Ten times the major version, plus the minor one. */
  static int version() {
    return (int) call("fuse_version", 0, 0, 0);
  }

  long kernelChannel() {
    return kernelChannel;
  }

  /** A channel that discards the replies sent to it. */
  long mutedChannel() {
    return mutedChannel;
  }

  Fd device() {
    return Fd.borrow((int) call("fuse_chan_fd", kernelChannel, 0, 0));
  }

  private long newMutedChannel() {
    long operations = Memory.allocate(CHAN_OPS_SIZE);
    // fuse_version serves as the channel's send function: it has no effect, and costs less than a
    // call into Java.
    Memory.putLong(operations + CHAN_SEND, NativeFunction.find(LIBRARY, "fuse_version"));
    return call("fuse_chan_new", operations, device().number(), Message.CAPACITY);
  }

  /** Decodes a request, runs its callbacks on this thread and replies through the channel. */
  void process(Message message, long channel) {
    NativeFunction.call(process, session, message.address(), message.length(), channel);
  }

  /** Makes libfuse's own loop return as soon as it gets control. */
  void exit() {
    call("fuse_session_exit", session, 0, 0);
  }

  private static long call(String function, long a, long b, long c) {
    return NativeFunction.call(NativeFunction.find(LIBRARY, function), a, b, c, 0);
  }
}
