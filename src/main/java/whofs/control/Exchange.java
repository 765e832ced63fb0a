package whofs.control;

import java.io.ByteArrayOutputStream;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import whofs.error.Debug;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Io;
import whofs.linux.Threads;
import whofs.linux.UnixSockets;
import whofs.process.ProcessStatus;
import whofs.text.Names;

/** One request to one server. No step of it waits, so many can share one time limit. */
final class Exchange {
  private static final int MAX_REPLY = 1 << 20;
  private static final int CHUNK = 4096;
  private static final Duration POLL = Duration.ofMillis(2);

  private final ControlSocket socket;
  private final String request;
  private final ByteArrayOutputStream received = new ByteArrayOutputStream();
  private @Nullable Fd connection;
  private int pid;
  private boolean silent = true;
  private @Nullable String reply;

  /**
   * How a request ended.
   *
   * @param pid the server's pid, from SO_PEERCRED; known whenever there is a reply
   * @param reply null if the server is silent, has just exited, or is no server at all
   * @param isSilent whether a process listens on the socket, but is stopped or did not reply in
   *     time
   */
  record Outcome(ControlSocket socket, int pid, @Nullable String reply, boolean isSilent) {}

  private Exchange(ControlSocket socket, String request) {
    this.socket = socket;
    this.request = request;
  }

  /** Asks all at once, and returns the outcomes in the same order. */
  static List<Outcome> withAll(List<ControlSocket> sockets, String request, Duration timeout) {
    List<Exchange> all = sockets.stream().map(socket -> new Exchange(socket, request)).toList();
    List<Exchange> pending = new ArrayList<>(all);
    pending.removeIf(Exchange::advance);
    long start = System.nanoTime();
    while (!pending.isEmpty() && System.nanoTime() - start < timeout.toNanos()) {
      Threads.pause(POLL);
      pending.removeIf(Exchange::advance);
    }
    all.forEach(Exchange::hangUp);
    return all.stream()
        .map(each -> new Outcome(each.socket, each.pid, each.reply, each.silent))
        .toList();
  }

  /** Returns whether there is nothing more to wait for. */
  private boolean advance() {
    try {
      return connection == null ? !send() : receive(connection);
    } catch (ErrnoException e) {
      // EAGAIN means that the reply has yet to come, or that the server's backlog is full.
      silent = e.is(Errno.EAGAIN);
      if (!silent) {
        Debug.note("no answer from " + socket.name() + ": " + e.getMessage());
      }
      return !silent;
    }
  }

  /** A stopped server gets no request, which it would carry out whenever it was continued. */
  private boolean send() throws ErrnoException {
    Fd opened = socket.connect();
    connection = opened;
    UnixSockets.Peer peer = UnixSockets.peer(opened);
    if (peer.uid() != socket.uid()) {
      throw new ErrnoException(Errno.EPERM);
    }
    pid = peer.pid();
    ProcessStatus status = ProcessStatus.of(pid);
    if (status != null && !status.canRun()) {
      return false;
    }
    Io.writeText(opened, request);
    return true;
  }

  private boolean receive(Fd from) throws ErrnoException {
    byte[] chunk = new byte[CHUNK];
    int size;
    do {
      size = Io.read(from, chunk, 0, CHUNK);
      received.write(chunk, 0, size);
    } while (size > 0 && received.size() < MAX_REPLY);
    silent = false;
    reply = Names.decode(received.toByteArray());
    return true;
  }

  private void hangUp() {
    if (connection != null) {
      connection.close();
    }
  }
}
