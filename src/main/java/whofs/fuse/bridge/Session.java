package whofs.fuse.bridge;

import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import jnr.ffi.Pointer;
import jnr.ffi.Struct;
import org.jspecify.annotations.Nullable;
import ru.serce.jnrfuse.FuseException;
import ru.serce.jnrfuse.FuseStubFS;
import ru.serce.jnrfuse.struct.FuseOperations;
import whofs.error.UserError;
import whofs.fuse.wire.Device;
import whofs.fuse.wire.Handshake;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.NativeFunction;

/** A mount made through jnr-fuse, from the kernel's first request to the end of the connection. */
public final class Session {
  /**
   * With default_permissions the kernel checks permissions. With hard_remove libfuse never renames
   * an open file to .fuse_hidden in place of deleting it.
   */
  private static final String OPTIONS = "nonempty,default_permissions,use_ino,hard_remove";

  // struct fuse_conn_info
  private static final int CONN_PROTO_MINOR = 4;
  private static final int CONN_WANT = 24;
  private static final int CAP_IOCTL_DIR = 1 << 11;

  // The bit fields of struct fuse_operations, which share one int
  private static final int FLAG_NULLPATH_OK = 1;
  private static final int FLAG_NOPATH = 2;
  private static final int FLAG_UTIME_OMIT_OK = 4;

  private final Binding binding = new Binding();
  private Server server = unused -> {};
  private @Nullable Throwable failure;

  /** Serves a connection until it ends, in place of libfuse's loop. */
  public interface Server {
    void serve(Connection connection) throws ErrnoException;
  }

  /** A connection whose FUSE_INIT request has not been answered yet. */
  public record Connection(Libfuse libfuse, Handshake handshake, Device device) {}

  /** What is wrong with this machine's libfuse, and the cure; null if nothing is. */
  public static @Nullable String libraryProblem() {
    if (!NativeFunction.isInstalled(Libfuse.LIBRARY)) {
      return "libfuse 2 is not installed; install it (apt install libfuse2 fuse3)";
    }
    int version = Libfuse.version();
    return version == Libfuse.KNOWN_VERSION
        ? null
        : "libfuse "
            + version / 10
            + "."
            + version % 10
            + " is not the 2.9 that whofs was written for; install that";
  }

  /**
   * Mounts, runs {@code connected}, and returns when that does. If libfuse cannot mount, it says
   * why on stderr, and {@code connected} is not called.
   */
  public void mount(Fd mountPoint, List<String> options, Server connected) {
    server = connected;
    List<String> forLibfuse = new ArrayList<>(options);
    // Bridge.AllowRoot keeps the other users out.
    Collections.replaceAll(forLibfuse, "allow_root", "allow_other");
    try {
      // Pass the descriptor's link in /proc. libfuse resolves it, and so can mount on a name that a
      // Java path could not carry.
      binding.mount(
          Path.of(mountPoint.procPath()),
          true,
          false,
          new String[] {"-s", "-o", OPTIONS + "," + String.join(",", forLibfuse)});
    } catch (FuseException e) {
      return;
    }
    if (failure != null) {
      throw failure instanceof UserError refusal ? refusal : new IllegalStateException(failure);
    }
  }

  private final class Binding extends FuseStubFS {
    Binding() {
      fillCallbackTable(fuseOperations);
    }

    @Override
    public @Nullable Pointer init(Pointer connInfo) {
      Libfuse libfuse = new Libfuse(getContext().fuse.get().address());
      connInfo.putInt(CONN_WANT, connInfo.getInt(CONN_WANT) | CAP_IOCTL_DIR);
      try {
        Handshake handshake = new Handshake(connInfo.getInt(CONN_PROTO_MINOR));
        server.serve(new Connection(libfuse, handshake, new Device(libfuse.device())));
      } catch (ErrnoException | RuntimeException | Error e) {
        // Keep the exception for mount() to throw, since the native layer would swallow it.
        failure = e;
      } finally {
        libfuse.exit();
      }
      return null;
    }

    /**
     * Does nothing. jnr-fuse's shutdown hook calls this, and by then the path may be someone else's
     * mount.
     */
    @Override
    public void umount() {}

    @Override
    protected String getFSName() {
      return "whofs";
    }
  }

  /**
   * Fills jnr-fuse's table of operations with callbacks that take raw addresses. jnr-fuse's own
   * callbacks decode each path to a String, which cannot carry every name, and build a struct for
   * each call.
   */
  private static void fillCallbackTable(FuseOperations operations) {
    Pointer table = Struct.getMemory(operations);
    // The flag bits follow bmap. jnr-fuse declares them as padding, so it has no offset for them.
    table.putInt(
        operations.bmap.offset() + Long.BYTES, FLAG_NULLPATH_OK | FLAG_NOPATH | FLAG_UTIME_OMIT_OK);
    // jnr-fuse's defaults for these two would take precedence over read and write.
    table.putAddress(operations.write_buf.offset(), 0);
    table.putAddress(operations.read_buf.offset(), 0);
    for (Callback callback : Callback.values()) {
      table.putAddress(
          callback.offsetIn(operations),
          NativeFunction.export(
              raw -> LibfuseRequest.onCallback(new CallbackArguments(callback, raw))));
    }
  }
}
