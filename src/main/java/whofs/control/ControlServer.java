package whofs.control;

import java.time.Duration;
import java.util.List;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import whofs.error.Debug;
import whofs.error.UserError;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Io;
import whofs.linux.Posix;
import whofs.linux.SpareDescriptors;
import whofs.linux.Threads;
import whofs.linux.UnixSockets;
import whofs.text.Names;

/**
 * Answers {@code status} and {@code unmount}, for the server's own user and root. Its socket is
 * abstract, so there is no state file to go stale, or to lie under the mount.
 */
public final class ControlServer implements AutoCloseable {
  static final String STATUS = "s";

  private static final Duration TIMEOUT = Duration.ofSeconds(1);

  private final Supplier<ServerStatus> status;
  private final Supplier<List<ClosingLine>> unmount;
  private final SpareDescriptors spares;

  /**
   * A memfd with the status at the server's start. If the server stops replying, a command reads it
   * through /proc/PID/fd.
   */
  private @Nullable Fd firstStatus;

  private boolean closed;

  public ControlServer(
      Supplier<ServerStatus> status, Supplier<List<ClosingLine>> unmount, SpareDescriptors spares) {
    this.status = status;
    this.unmount = unmount;
    this.spares = spares;
  }

  public void start() throws ErrnoException {
    ServerStatus first = status.get();
    firstStatus = Fd.inMemory();
    Io.writeText(firstStatus, first.encode());
    Fd listener = UnixSockets.listen(ControlSocket.newName(Posix.uid(), first.served().device()));
    Threads.startRestarting("whofs-control", () -> run(listener));
  }

  private void run(Fd listener) {
    while (true) {
      Io.await(Duration.ofDays(1), Io.POLLIN, listener);
      try (Fd client = UnixSockets.accept(listener, TIMEOUT)) {
        answer(client);
      } catch (ErrnoException e) {
        // The client has disconnected, or descriptors have run out. The pause keeps EMFILE from
        // causing a busy loop.
        if (e.is(Errno.EMFILE)) {
          spares.release();
        }
        Threads.pause(Duration.ofMillis(10));
      }
    }
  }

  private void answer(Fd client) throws ErrnoException {
    long uid = UnixSockets.peer(client).uid();
    if (uid != 0 && uid != Posix.uid()) {
      return;
    }
    String request = Names.decode(Io.readAll(client, 1));
    boolean isTyped = request.equals(UnmountReply.REQUEST);
    if (request.equals(STATUS)) {
      Io.writeText(client, status.get().encode());
    } else if (isTyped || request.equals(UnmountReply.PLAIN_REQUEST)) {
      // Unmount on another thread. That can take seconds, and a server that does not reply to
      // status requests meanwhile would be listed as stuck.
      Fd kept = client.share();
      if (!Threads.tryStartTask("whofs-unmount", () -> answerUnmount(kept, isTyped))) {
        answerUnmount(kept, isTyped);
      }
    }
  }

  private synchronized void answerUnmount(Fd client, boolean isTyped) {
    try (client) {
      if (!closed) {
        Io.writeText(client, outcomeOfUnmount(isTyped));
      }
    } catch (ErrnoException e) {
      // The client has disconnected, which does not undo the unmount.
    }
  }

  private String outcomeOfUnmount(boolean isTyped) {
    try {
      return UnmountReply.encode(unmount.get(), isTyped);
    } catch (UserError e) {
      Debug.trace(e);
      return UnmountReply.encode(e);
    }
  }

  /**
   * Waits for an unmount reply that is under way, so that the process does not exit in the middle
   * of it.
   */
  @Override
  public synchronized void close() {
    closed = true;
    if (firstStatus != null) {
      firstStatus.close();
    }
  }
}
