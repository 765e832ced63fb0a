package whofs.control;

import org.jspecify.annotations.Nullable;
import whofs.holders.ServedMount;

/**
 * A running server, whether it answers or not.
 *
 * @param pid from the kernel, never from a message
 * @param path null for a stuck server that left no trace of it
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

  /** Whether it is draining or stuck, and so of no more use than to those who depend on it. */
  public boolean isLeftBehind() {
    return status == null || status.draining();
  }

  public String state() {
    return status == null ? "stuck" : status.state();
  }

  /** Where the path is unknown, files are named from the top of the mount. */
  public ServedMount served() {
    return new ServedMount(path == null ? "/" : path, socket.device(), pid, NO_DESCRIPTOR);
  }
}
