package whofs.fuse.bridge;

import whofs.fuse.ops.Call;
import whofs.fuse.ops.Outcome;
import whofs.fuse.ops.Reporter;
import whofs.fuse.wire.Header;
import whofs.fuse.wire.Message;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;

/**
 * One request's passage through libfuse. libfuse calls back on the thread that handed it the
 * request, and that is how a callback finds this.
 */
final class LibfusePass {
  private static final ThreadLocal<LibfusePass> CURRENT = new ThreadLocal<>();

  private final Router router;
  private final Reporter reporter;
  private final Call call;
  private final Header header;
  private final Message message;
  private boolean keepsOutcome;
  private Outcome outcome = Outcome.DONE;
  private int errno = Errno.EIO;

  LibfusePass(Router router, Reporter reporter, Call call, Header header, Message message) {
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
    LibfusePass pass = CURRENT.get();
    return pass == null ? 0 : pass.serve(arguments);
  }

  /** libfuse can refuse a request without any callback, as it does for allow_root. */
  static void onMutedReply(int errno) {
    LibfusePass pass = CURRENT.get();
    if (pass != null && errno != 0) {
      pass.errno = errno;
    }
  }

  private void run(Libfuse libfuse, long channel) {
    message.hideNodes();
    CURRENT.set(this);
    try {
      libfuse.process(message, channel);
    } finally {
      CURRENT.set(null);
    }
  }

  private long serve(CallbackArguments arguments) {
    try {
      Outcome result = call.perform(() -> router.callback(call, header, message, arguments));
      if (keepsOutcome && !(result instanceof Outcome.Done)) {
        outcome = result;
        // On a success libfuse would make a node of its own.
        return -Errno.ECANCELED;
      }
      return arguments.deliver(result);
    } catch (ErrnoException e) {
      errno = e.errno();
      return -errno;
    } catch (RuntimeException | Error e) {
      // Left to the native layer, it would be swallowed and count as success.
      reporter.fault(e);
      return -Errno.EIO;
    }
  }
}
