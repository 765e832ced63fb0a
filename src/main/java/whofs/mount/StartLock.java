package whofs.mount;

import java.time.Duration;
import org.jspecify.annotations.Nullable;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Threads;
import whofs.linux.UnixSockets;

/**
 * Makes servers that start together mount one at a time, so that two cannot cover one directory.
 * Any user can take the name, so waiting for it only ever delays a mount.
 */
final class StartLock implements AutoCloseable {
  private static final String NAME = "@whofs-starting";
  private static final Duration PAUSE = Duration.ofMillis(10);
  private static final int ATTEMPTS = 300;

  private @Nullable Fd socket;

  StartLock() {
    for (int attempt = 0; attempt < ATTEMPTS && socket == null; attempt++) {
      try {
        socket = UnixSockets.listen(NAME);
      } catch (ErrnoException e) {
        Threads.pause(PAUSE);
      }
    }
  }

  @Override
  public void close() {
    if (socket != null) {
      socket.close();
    }
  }
}
