package whofs.terminal;

import java.time.Duration;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Io;

/** One line on stderr, if that is a terminal, that says how far a long read has come. */
public final class Progress {
  private static final String ERASE_LINE = "\r\033[K";
  private static final long DELAY = Duration.ofSeconds(1).toNanos();
  private static final long INTERVAL = Duration.ofMillis(200).toNanos();

  private boolean enabled = Terminal.on(Fd.STDERR) != null;
  private long due = System.nanoTime() + DELAY;
  private boolean visible;

  public void update(long bytesRead, long totalBytes) {
    if (enabled && System.nanoTime() - due >= 0) {
      due = System.nanoTime() + INTERVAL;
      String share =
          totalBytes < Math.max(1, bytesRead) ? "" : ", " + 100 * bytesRead / totalBytes + "%";
      write(ERASE_LINE + "whofs: read " + bytesRead / 1_000_000 + " MB" + share);
      visible = true;
    }
  }

  /** Erases the progress line, so that other output starts on a clean line. */
  void erase() {
    if (visible) {
      write(ERASE_LINE);
      visible = false;
    }
  }

  public void end() {
    erase();
    enabled = false;
  }

  private void write(String text) {
    try {
      Io.writeText(Fd.STDERR, text);
    } catch (ErrnoException e) {
      enabled = false;
    }
  }
}
