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
 * One request's passage through libfuse. libfuse calls back on the thread that handed it the
 * request, and that is how a callback finds this.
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

  /** Without any callback, libfuse fails only for lack of memory. */
  private int errno = Errno.ENOMEM;

  private static final class Slot {
    @Nullable LibfuseRequest request;
  }

  /** A class, since making a lambda is a native call under Java's quick compiler. */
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

  /** Has libfuse serve the request, but stops it at the outcome, which is returned instead. */
  Outcome capture(Libfuse libfuse) throws ErrnoException {
    keepsOutcome = true;
    run(libfuse, libfuse.mutedChannel());
    if (outcome instanceof Outcome.Done) {
      throw new ErrnoException(errno);
    }
    return outcome;
  }

  /** A message of the bridge's own has no pass, and so reaches no operation. */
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
        // On a success libfuse would make a node of its own, but for an open, which it only counts.
        return header.opcode() == Opcode.OPEN ? 0 : -Errno.ECANCELED;
      }
      return arguments.deliver(result);
    } catch (ErrnoException e) {
      errno = e.errno();
      return -errno;
    } catch (RuntimeException | Error e) {
      // Left to the native layer, it would be swallowed and count as success.
      reporter.fault(e);
      errno = Errno.EIO;
      return -errno;
    }
  }
}
