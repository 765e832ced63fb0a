package whofs.control;

import java.time.Duration;
import java.util.function.Supplier;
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
  /** How a closing line starts that says that open files keep working. */
  public static final String DRAINING_LINE = "whofs: draining: ";

  /** How a closing line starts that says that events have yet to be written. */
  public static final String STALLED_LINE = "whofs: the log is stalled; ";

  static final String STATUS = "s";
  static final String UNMOUNT = "u";
  static final String DONE = "0";
  static final String FAILED = "1";

  private static final Duration TIMEOUT = Duration.ofSeconds(1);

  private final Supplier<ServerStatus> status;
  private final Supplier<String> unmount;
  private final SpareDescriptors spares;
  private final Fd listener;
  private final Fd firstStatus;
  private boolean closed;

  /** {@code unmount} returns the lines that the user is to see. */
  public ControlServer(
      long device, Supplier<ServerStatus> status, Supplier<String> unmount, SpareDescriptors spares)
      throws ErrnoException {
    this.spares = spares;
    this.status = status;
    this.unmount = unmount;
    // A command reads this through /proc if the server ever stops answering.
    this.firstStatus = Fd.inMemory();
    Io.writeText(firstStatus, status.get().encode());
    this.listener = UnixSockets.listen(ControlSocket.newName(Posix.uid(), device));
  }

  public void start() {
    Threads.startRestarting("whofs-control", this::run);
  }

  private void run() {
    while (true) {
      Io.await(Duration.ofDays(1), Io.POLLIN, listener);
      try (Fd client = UnixSockets.accept(listener, TIMEOUT)) {
        answer(client);
      } catch (ErrnoException e) {
        // The client left, or descriptors ran out; the pause keeps the latter from spinning.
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
    if (request.equals(STATUS)) {
      Io.writeText(client, status.get().encode());
    } else if (request.equals(UNMOUNT)) {
      // An unmount can take seconds, in which the server must not pass for stuck.
      Fd kept = client.share();
      if (!Threads.tryStartTask("whofs-unmount", () -> answerUnmount(kept))) {
        answerUnmount(kept);
      }
    }
  }

  private synchronized void answerUnmount(Fd client) {
    try (client) {
      if (!closed) {
        Io.writeText(client, outcomeOfUnmount());
      }
    } catch (ErrnoException e) {
      // The client has left, and the unmount stands.
    }
  }

  private String outcomeOfUnmount() {
    try {
      return DONE + unmount.get();
    } catch (UserError e) {
      Debug.trace(e);
      return FAILED + e.getMessage();
    }
  }

  /** Waits for an answer that is under way, so that the process does not exit in the middle. */
  @Override
  public synchronized void close() {
    closed = true;
    firstStatus.close();
  }
}
