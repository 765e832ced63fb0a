package whofs.log.read;

import static whofs.text.Escapes.escape;

import java.time.Duration;
import java.time.Instant;
import java.util.function.Consumer;
import java.util.function.IntConsumer;
import org.jspecify.annotations.Nullable;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.FullStat;
import whofs.linux.Io;
import whofs.linux.Stat;

/** The raw bytes of a file or a pipe. A followed file ends only when it is rotated or truncated. */
final class LogFile implements ByteSource {
  static final String STDIN = "-";
  private static final int FINGERPRINT_BYTES = 128;

  private final String name;
  private final Fd fd;
  private final Stat stat;
  private final Instant lastWritten;
  private final IntConsumer onRead;
  private final Consumer<String> warnings;
  private boolean following;
  private long position;
  private boolean wasAtEnd;
  private String fingerprint = "";
  private @Nullable Fd successor;

  private LogFile(
      String name, Fd fd, boolean following, IntConsumer onRead, Consumer<String> warnings)
      throws ErrnoException {
    this.name = name;
    this.fd = fd;
    FullStat full = FullStat.of(fd);
    this.stat = full.stat();
    this.lastWritten =
        stat.isRegular() ? Instant.ofEpochSecond(full.modified().seconds()) : Instant.now();
    this.following = following && stat.isRegular();
    this.onRead = onRead;
    this.warnings = warnings;
  }

  /** {@code onRead} gets the byte count of every read, even 0. {@code -} is stdin. */
  static LogFile open(String name, boolean following, IntConsumer onRead, Consumer<String> warnings)
      throws ErrnoException {
    Fd fd = name.equals(STDIN) ? Fd.STDIN : Fd.CWD.open(name, Flags.O_RDONLY);
    return new LogFile(name, fd, following, onRead, warnings);
  }

  String name() {
    return name.equals(STDIN) ? "stdin" : name;
  }

  Fd fd() {
    return fd;
  }

  /** The stat taken when the file was opened. */
  Stat stat() {
    return stat;
  }

  /** The file's mtime, or for a pipe the time when it was opened. */
  Instant lastWritten() {
    return lastWritten;
  }

  void stopFollowing() {
    following = false;
  }

  @Override
  public int read(byte[] into, int offset, int length) throws ErrnoException {
    int size = readOrWait(into, offset, length);
    onRead.accept(Math.max(size, 0));
    return size;
  }

  /** Closes this file after its end, and returns the file that continues the log, or null. */
  @Nullable LogFile next() throws ErrnoException {
    fd.close();
    return successor == null ? null : new LogFile(name, successor, true, onRead, warnings);
  }

  private int readOrWait(byte[] into, int offset, int length) throws ErrnoException {
    if (!stat.isRegular() && Io.await(Duration.ZERO, Io.POLLIN, fd) == 0) {
      return NONE_YET;
    }
    if (following && wasAtEnd && successor == null) {
      if (wasTruncated()) {
        successor = fd.reopen(Flags.O_RDONLY);
        return END;
      }
      // Check for a rotation before the read, so that the read gets the last bytes that were
      // written to this file.
      successor = name.equals(STDIN) ? null : findSuccessor();
    }
    int size = Io.read(fd, into, offset, length);
    if (following && size > 0 && position < FINGERPRINT_BYTES) {
      fingerprint = Io.readStart(fd, (int) Math.min(position + size, FINGERPRINT_BYTES));
    }
    position += size;
    wasAtEnd = size < length;
    if (size > 0) {
      return size;
    }
    return following && successor == null ? NONE_YET : END;
  }

  /**
   * Whether the file was truncated, as by logrotate's copytruncate. Its first bytes are compared
   * too, because it may since have grown past the old position.
   */
  private boolean wasTruncated() throws ErrnoException {
    return fd.stat().size() < position
        || !Io.readStart(fd, (int) Math.min(position, FINGERPRINT_BYTES)).equals(fingerprint);
  }

  private @Nullable Fd findSuccessor() throws ErrnoException {
    Stat current = statIfPresent(name);
    // While the new file is empty, the writer may still be writing to the old file.
    if (current == null || current.isSameFile(stat) || current.size() == 0) {
      return null;
    }
    // After several rotations this file is NAME.N, and NAME.N-1 continues it.
    String newer = name;
    for (int age = 1; ; age++) {
      Stat rotated = statIfPresent(name + "." + age);
      if (rotated == null) {
        if (age > 1) {
          warnings.accept(
              escape(name) + " was rotated away while it was read; events may have been missed");
        }
        return openIfPresent(name, Flags.O_RDONLY);
      }
      if (rotated.isSameFile(stat)) {
        return openIfPresent(newer, Flags.O_RDONLY);
      }
      newer = name + "." + age;
    }
  }

  private static @Nullable Stat statIfPresent(String path) throws ErrnoException {
    try (Fd found = openIfPresent(path, Flags.O_PATH)) {
      return found == null ? null : found.stat();
    }
  }

  private static @Nullable Fd openIfPresent(String path, int flags) throws ErrnoException {
    try {
      return Fd.CWD.open(path, flags);
    } catch (ErrnoException e) {
      if (e.isMissing() || e.is(Errno.ENAMETOOLONG)) {
        return null;
      }
      throw e;
    }
  }
}
