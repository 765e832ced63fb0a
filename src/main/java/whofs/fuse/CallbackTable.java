package whofs.fuse;

import java.util.function.IntToLongFunction;
import jnr.ffi.Pointer;
import jnr.ffi.Struct;
import ru.serce.jnrfuse.struct.FuseOperations;
import whofs.event.Event;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.NativeFunction;

/**
 * Fills jnr-fuse's table of operations with callbacks that take raw addresses. Its own decode each
 * path to a String, which cannot carry every name, and build a struct for each call. Catching, the
 * errno and the event are handled here, once, around all operations.
 */
final class CallbackTable {
  // struct fuse_operations
  private static final int FLAGS = 304;
  private static final int FLAG_NULLPATH_OK = 1;
  private static final int FLAG_UTIME_OMIT_OK = 4;
  private static final int WRITE_BUF = 328;
  private static final int READ_BUF = 336;

  private final Pointer table;
  private final Reporter reporter;

  /** An operation that returns a count. */
  interface Counting {
    long run(Request request, Arguments arguments) throws ErrnoException;
  }

  /** An operation that only succeeds or fails. */
  interface Plain {
    void run(Request request, Arguments arguments) throws ErrnoException;
  }

  CallbackTable(FuseOperations operations, Reporter reporter) {
    this.table = Struct.getMemory(operations);
    this.reporter = reporter;
    table.putInt(FLAGS, FLAG_NULLPATH_OK | FLAG_UTIME_OMIT_OK);
    // jnr-fuse's defaults for these two would take precedence over read and write.
    table.putAddress(WRITE_BUF, 0);
    table.putAddress(READ_BUF, 0);
  }

  void set(Callback callback, Plain operation) {
    setCounting(
        callback,
        (request, arguments) -> {
          operation.run(request, arguments);
          return 0;
        });
  }

  void setCounting(Callback callback, Counting operation) {
    table.putAddress(callback.offset(), NativeFunction.export(raw -> invoke(operation, raw)));
  }

  private long invoke(Counting operation, IntToLongFunction raw) {
    Request request = Request.current();
    request.reachedCallback = true;
    long result;
    try {
      result = operation.run(request, new Arguments(raw));
    } catch (ErrnoException e) {
      result = -e.errno();
    } catch (RuntimeException | Error e) {
      // Left to the native layer, it would be swallowed and count as success.
      reporter.fault(e);
      result = -Errno.EIO;
    }
    try {
      // A withheld request is run again, and that run is what gets logged.
      if (!request.withheld) {
        request.finishEvent(result >= 0 || request.empty ? Event.OK : Errno.name((int) -result));
      }
    } catch (RuntimeException | Error e) {
      reporter.fault(e);
    }
    return result;
  }
}
