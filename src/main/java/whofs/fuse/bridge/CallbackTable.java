package whofs.fuse.bridge;

import jnr.ffi.Pointer;
import jnr.ffi.Struct;
import ru.serce.jnrfuse.struct.FuseOperations;
import whofs.linux.NativeFunction;

/**
 * Fills jnr-fuse's table of operations with callbacks that take raw addresses. Its own decode each
 * path to a String, which cannot carry every name, and build a struct for each call.
 */
final class CallbackTable {
  // The bit fields of struct fuse_operations, which share one int
  private static final int FLAG_NULLPATH_OK = 1;
  private static final int FLAG_NOPATH = 2;
  private static final int FLAG_UTIME_OMIT_OK = 4;

  private CallbackTable() {}

  static void fill(FuseOperations operations) {
    Pointer table = Struct.getMemory(operations);
    // They follow bmap. jnr-fuse has them as padding, which tells no offset.
    table.putInt(
        operations.bmap.offset() + Long.BYTES, FLAG_NULLPATH_OK | FLAG_NOPATH | FLAG_UTIME_OMIT_OK);
    // jnr-fuse's defaults for these two would take precedence over read and write.
    table.putAddress(operations.write_buf.offset(), 0);
    table.putAddress(operations.read_buf.offset(), 0);
    for (Callback callback : Callback.values()) {
      table.putAddress(
          callback.offsetIn(operations),
          NativeFunction.export(
              raw -> LibfusePass.onCallback(new CallbackArguments(callback, raw))));
    }
  }
}
