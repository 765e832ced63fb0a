package whofs.fuse.bridge;

import java.util.Arrays;
import java.util.List;
import java.util.function.IntToLongFunction;
import jnr.ffi.Pointer;
import ru.serce.jnrfuse.struct.FuseFileInfo;
import whofs.fuse.request.Buffer;
import whofs.fuse.request.Outcome;
import whofs.linux.Directories;
import whofs.linux.Memory;
import whofs.linux.NativeFunction;
import whofs.linux.Scratch;
import whofs.linux.Stat;
import whofs.text.Names;

/**
 * The arguments that libfuse has decoded for one callback, including the buffers for its results.
 */
record CallbackArguments(Callback callback, IntToLongFunction raw) {
  // struct fuse_file_info, as jnr-fuse lays it out
  private static final FuseFileInfo FILE_INFO =
      FuseFileInfo.of(Pointer.wrap(jnr.ffi.Runtime.getSystemRuntime(), 0));
  private static final long FI_FLAGS = FILE_INFO.flags.offset();
  private static final long FI_FH = FILE_INFO.fh.offset();
  private static final long FI_LOCK_OWNER = FILE_INFO.lock_owner.offset();

  /**
   * The name in the path argument. libfuse sees every request as being about its root, so a path is
   * a slash and one name.
   */
  String name() {
    return Memory.getString(get(Parameter.PATH) + 1);
  }

  String newName() {
    return Memory.getString(get(Parameter.NEW_PATH) + 1);
  }

  String target() {
    return Memory.getString(get(Parameter.TARGET));
  }

  String attribute() {
    return Memory.getString(get(Parameter.ATTRIBUTE));
  }

  /** The buffer's address, for a callback whose buffer is a struct and comes without a size. */
  long address() {
    return get(Parameter.BUFFER);
  }

  Buffer buffer() {
    return new Buffer(address(), size());
  }

  long size() {
    return get(Parameter.SIZE);
  }

  long offset() {
    return get(Parameter.OFFSET);
  }

  int mode() {
    return (int) get(Parameter.MODE);
  }

  long device() {
    return get(Parameter.DEVICE);
  }

  int uid() {
    return (int) get(Parameter.UID);
  }

  int gid() {
    return (int) get(Parameter.GID);
  }

  int flags() {
    return (int) get(Parameter.FLAGS);
  }

  int openFlags() {
    return Memory.getInt(get(Parameter.FILE_INFO) + FI_FLAGS);
  }

  long handle() {
    return Memory.getLong(get(Parameter.FILE_INFO) + FI_FH);
  }

  long lockOwner() {
    return Memory.getLong(get(Parameter.FILE_INFO) + FI_LOCK_OWNER);
  }

  int command() {
    return (int) get(Parameter.COMMAND);
  }

  /** Hands an outcome to libfuse, and returns what the callback is to return. */
  long deliver(Outcome outcome) {
    if (outcome instanceof Outcome.Count count) {
      return count.bytes();
    }
    if (outcome instanceof Outcome.LinkTarget target) {
      byte[] bytes = Names.encode(target.text());
      Memory.putString(address(), Arrays.copyOf(bytes, (int) Math.min(bytes.length, size() - 1)));
    } else if (outcome instanceof Outcome.Opened opened) {
      Memory.putLong(get(Parameter.FILE_INFO) + FI_FH, opened.handle().number());
    } else if (outcome instanceof Outcome.Listing listing) {
      fill(listing.entries());
    }
    return 0;
  }

  private void fill(List<Directories.Entry> entries) {
    long filler = get(Parameter.FILLER);
    long page = address();
    long stat = Scratch.zeroedStruct();
    for (Directories.Entry entry : entries) {
      Memory.putLong(stat + Stat.ST_INO, entry.inode());
      Memory.putInt(stat + Stat.ST_MODE, entry.type());
      Memory.putString(Scratch.data(), Names.encode(entry.name()));
      if ((int) NativeFunction.call(filler, page, Scratch.data(), stat, entry.next()) != 0) {
        return;
      }
    }
  }

  private long get(Parameter parameter) {
    return raw.applyAsLong(callback.positionOf(parameter));
  }
}
