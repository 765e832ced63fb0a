package whofs.fuse.bridge;

import org.jspecify.annotations.Nullable;
import whofs.fuse.request.Call;
import whofs.fuse.request.Outcome;
import whofs.fuse.request.Reporter;
import whofs.fuse.wire.Header;
import whofs.fuse.wire.Message;
import whofs.fuse.wire.Opcode;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;

/**
 * One request while libfuse processes it. libfuse runs the callbacks on the thread that gave it the
 * request, so a callback finds this object in a thread-local.
 */
final class LibfuseRequest {
  private static final ThreadLocal<Slot> CURRENT = ThreadLocal.withInitial(Slot::new);

  private final Router router;
  private final Reporter reporter;
  private final Call call;
  private final Header header;
  private final Message message;
  private boolean keepsOutcome;
  private Outcome outcome = Outcome.DONE;

  /**
   * The error of the last callback. If libfuse fails without running any callback, it is out of
   * memory.
   */
  private int errno = Errno.ENOMEM;

  private static final class Slot {
    @Nullable LibfuseRequest request;
  }

  /** Not a lambda, since creating a lambda is a native call under Java's quick compiler (C1). */
  private final class Routed implements Call.Work {
    private final CallbackArguments arguments;

    Routed(CallbackArguments arguments) {
      this.arguments = arguments;
    }

    @Override
    public Outcome run() throws ErrnoException {
      return router.callback(call, header, message, arguments);
    }
  }

  LibfuseRequest(Router router, Reporter reporter, Call call, Header header, Message message) {
    this.router = router;
    this.reporter = reporter;
    this.call = call;
    this.header = header;
    this.message = message;
  }

  /** Has libfuse serve the request and answer the kernel. */
  void letReply(Libfuse libfuse) {
    run(libfuse, libfuse.kernelChannel());
  }

  /**
   * Has libfuse run the callbacks, but discards libfuse's reply and returns the operation's
   * outcome.
   */
  Outcome capture(Libfuse libfuse) throws ErrnoException {
    keepsOutcome = true;
    run(libfuse, libfuse.mutedChannel());
    if (outcome instanceof Outcome.Done) {
      throw new ErrnoException(errno);
    }
    return outcome;
  }

  /**
   * The entry point of every callback. The bridge's dummy OPEN has no current request, and so
   * succeeds without reaching an operation.
   */
  static long onCallback(CallbackArguments arguments) {
    LibfuseRequest request = CURRENT.get().request;
    return request == null ? 0 : request.serve(arguments);
  }

  private void run(Libfuse libfuse, long channel) {
    message.hideNodes();
    Slot current = CURRENT.get();
    current.request = this;
    try {
      libfuse.process(message, channel);
    } finally {
      current.request = null;
    }
  }

  private long serve(CallbackArguments arguments) {
    try {
      Outcome result = call.perform(new Routed(arguments));
      if (keepsOutcome && !(result instanceof Outcome.Done)) {
        outcome = result;
        // Return an error, or libfuse would create a node of its own. An OPEN may succeed, since
        // libfuse only counts it.
        return header.opcode() == Opcode.OPEN ? 0 : -Errno.ECANCELED;
      }
      return arguments.deliver(result);
    } catch (ErrnoException e) {
      errno = e.errno();
      return -errno;
    } catch (RuntimeException | Error e) {
      // The native layer would swallow the exception, and libfuse would see a success.
      reporter.fault(e);
      errno = Errno.EIO;
      return -errno;
    }
  }
}
