package whofs.terminal;

import java.time.Duration;
import whofs.error.UserError;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Io;
import whofs.text.Names;

/** A buffered stream, for output that can be long and whose reader may leave early. */
public final class Output {
  private static final int BUFFER_BYTES = 32 * 1024;
  private static final byte[] NEWLINE = {'\n'};

  private final Progress progress = new Progress();
  private final byte[] buffer = new byte[BUFFER_BYTES];
  private final Fd stream;
  private int used;

  /** For stdout. */
  public Output() {
    this(Fd.STDOUT);
  }

  public Output(Fd stream) {
    this.stream = stream;
  }

  /**
   * Thrown when the reader has closed the pipe (EPIPE), as {@code head} soon does. That is not a
   * failure.
   */
  public static final class Closed extends RuntimeException {
    private static final long serialVersionUID = 1L;
  }

  /** The progress line, which is erased before each write to stdout. */
  public Progress progress() {
    return progress;
  }

  public void line(String text) {
    text(text);
    add(NEWLINE);
  }

  public void text(String text) {
    add(Names.encode(text));
  }

  public void flush() {
    if (used > 0) {
      progress.erase();
    }
    int done = 0;
    while (done < used) {
      done += write(done);
    }
    used = 0;
  }

  /**
   * Throws {@link Closed} if poll(2) shows that the reader has gone. With {@code --follow} and
   * nothing to write, no EPIPE would ever reveal that.
   */
  public void checkReader() {
    if (Io.isHungUp(stream)) {
      throw new Closed();
    }
  }

  private void add(byte[] bytes) {
    int done = 0;
    while (done < bytes.length) {
      if (used == buffer.length) {
        flush();
      }
      int size = Math.min(bytes.length - done, buffer.length - used);
      System.arraycopy(bytes, done, buffer, used, size);
      used += size;
      done += size;
    }
  }

  private int write(int from) {
    try {
      return Io.write(stream, buffer, from, used - from);
    } catch (ErrnoException e) {
      if (e.is(Errno.EPIPE)) {
        throw new Closed();
      }
      if (!e.is(Errno.EAGAIN)) {
        throw UserError.failed(
            "cannot write the output: " + e.getMessage() + "; send it somewhere else");
      }
      Io.await(Duration.ofSeconds(1), Io.POLLOUT, stream);
      return 0;
    }
  }
}
