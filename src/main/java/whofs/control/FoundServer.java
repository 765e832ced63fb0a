package whofs.control;

import org.jspecify.annotations.Nullable;
import whofs.holders.ServedMount;

/**
 * A running server, whether it answers or not.
 *
 * @param pid from the kernel, never from a message
 * @param path null for a stuck server whose path could not be found
 * @param status null for a stuck server
 */
public record FoundServer(
    ControlSocket socket,
    int pid,
    @Nullable String path,
    @Nullable String log,
    @Nullable ServerStatus status) {
  static final int NO_DESCRIPTOR = -1;

  public boolean isStuck() {
    return status == null;
  }

  /**
   * Whether the server is draining or stuck, and so matters only to the processes that still depend
   * on it.
   */
  public boolean isLeftBehind() {
    return status == null || status.draining();
  }

  public String state() {
    return status == null ? "stuck" : status.state();
  }

  /**
   * The server's mount. An unknown path becomes "/", so that files are named relative to the root
   * of the mount.
   */
  public ServedMount served() {
    return new ServedMount(path == null ? "/" : path, socket.device(), pid, NO_DESCRIPTOR);
  }
}
