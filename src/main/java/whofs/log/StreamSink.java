package whofs.log;

import java.time.Duration;
import java.util.List;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Io;

/** Writes to one open file, pipe or terminal, and never leaves half an event in a file. */
public final class StreamSink extends Sink {
  /** The largest write(2) to a pipe that is atomic. */
  private static final int PIPE_BUF = 4096;

  private static final int FILE_CHUNK = 32 * 1024;

  private final Fd fd;
  private final String name;
  private final boolean regular;
  private byte[] chunk = new byte[FILE_CHUNK];

  /** Takes over the descriptor. */
  public StreamSink(Fd fd, String name) throws ErrnoException {
    this.fd = fd;
    this.name = name;
    this.regular = fd.stat().isRegular();
  }

  Fd fd() {
    return fd;
  }

  @Override
  int send(List<Entry> entries) throws ErrnoException {
    return send(entries, FILE_CHUNK);
  }

  /** Sends no more than {@code room} bytes, unless the first entry alone is longer. */
  int send(List<Entry> entries, long room) throws ErrnoException {
    long limit = Math.min(room, regular ? FILE_CHUNK : PIPE_BUF);
    int length = 0;
    int count = 0;
    for (Entry entry : entries) {
      byte[] text = entry.text();
      if (count > 0 && length + text.length > limit) {
        break;
      }
      if (text.length > chunk.length) {
        chunk = new byte[text.length];
      }
      System.arraycopy(text, 0, chunk, length, text.length);
      length += text.length;
      count++;
    }
    writeWhole(length);
    return count;
  }

  private void writeWhole(int length) throws ErrnoException {
    int done = 0;
    while (done < length) {
      try {
        done += Io.write(fd, chunk, done, length - done);
      } catch (ErrnoException e) {
        if (!e.is(Errno.EAGAIN)) {
          undoPartialWrite(done);
          throw e;
        }
        Io.await(Duration.ofSeconds(1), Io.POLLOUT, fd);
      }
    }
  }

  private void undoPartialWrite(int bytes) throws ErrnoException {
    if (regular && bytes > 0) {
      Io.truncate(fd, Io.seek(fd, -bytes, Io.SEEK_CUR));
    }
  }

  /** Whether the descriptor is a pipe or a socket whose reader has closed its end. */
  boolean isHungUp() {
    return !regular && Io.isHungUp(fd);
  }

  @Override
  public String name() {
    return name;
  }

  @Override
  public void close() {
    fd.close();
  }
}
