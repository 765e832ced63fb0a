package whofs.log.read;

import static whofs.text.Escapes.escape;

import java.time.Duration;
import java.time.ZoneId;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import whofs.error.UserError;
import whofs.linux.ErrnoException;
import whofs.linux.Stat;

/** Streams the events of several logs, merged by time, in memory that does not grow with them. */
public final class Logs {
  private static final Duration POLL_INTERVAL = Duration.ofMillis(100);

  private final List<LogReader> readers = new ArrayList<>();
  private final Set<String> warnings = new LinkedHashSet<>();
  private final boolean following;
  private final Listener listener;
  private long bytesRead;
  private long totalBytes;
  private boolean totalKnown = true;
  private volatile boolean stopping;

  /** Called on the thread that reads. */
  public interface Listener {
    void accept(LogEntry entry);

    /** Called often while there is something to read. The total is 0 if a pipe hides it. */
    void progress(long bytesRead, long totalBytes);

    /** Called before each short wait for a log that has nothing more for now. */
    void caughtUp();
  }

  private static final class Stopped extends RuntimeException {
    private static final long serialVersionUID = 1L;
  }

  /**
   * Opens every log now, so that a wrong name is refused before any output. {@code -} is stdin.
   *
   * @param zone of the times in text lines
   */
  public Logs(List<String> names, ZoneId zone, boolean following, Listener listener) {
    this.following = following;
    this.listener = listener;
    Set<List<Long>> inodes = new HashSet<>();
    Set<String> distinct = new LinkedHashSet<>(names);
    for (String name : distinct) {
      // Following who.log.1 beside who.log would read every line again after a rotation.
      String current = name.replaceFirst("[.-][0-9]+$", "");
      LogFile file = open(name, following && (current.equals(name) || !distinct.contains(current)));
      Stat stat = file.stat();
      // "who.log who.log*" must not count who.log twice.
      if (inodes.add(List.of(stat.device(), stat.inode()))) {
        readers.add(new LogReader(file, zone, following));
        totalBytes += stat.size();
        totalKnown &= stat.isRegular();
      } else {
        file.fd().close();
      }
    }
  }

  /** Returns when every log has ended, or soon after {@link #stop}. */
  public void read() {
    Merge merge = new Merge(readers, following);
    Joiner joiner = new Joiner(listener::accept);
    try {
      while (!merge.ended()) {
        LogEntry entry = merge.next();
        if (entry != null) {
          joiner.add(entry);
        } else if (!merge.ended()) {
          if (following) {
            joiner.idle(System.nanoTime());
          }
          listener.caughtUp();
          merge.await(POLL_INTERVAL);
        }
      }
    } catch (Stopped e) {
      // What was read until then still counts.
    }
    joiner.finish();
  }

  /** May be called from any thread. */
  public void stop() {
    stopping = true;
  }

  public boolean hadEvents() {
    return readers.stream().anyMatch(LogReader::hadEvents);
  }

  /** What was skipped so far, and which logs held nothing. */
  public List<String> warnings() {
    List<String> all = new ArrayList<>(warnings);
    readers.forEach(reader -> all.addAll(reader.warnings()));
    return all;
  }

  /** Why logs could not be read to their ends. The events before that point were delivered. */
  public List<String> failures() {
    return readers.stream().map(LogReader::failure).filter(Objects::nonNull).toList();
  }

  private LogFile open(String name, boolean followed) {
    try {
      LogFile file = LogFile.open(name, followed, new FileObserver());
      if (file.stat().isDirectory()) {
        file.fd().close();
        throw UserError.usage(escape(name) + " is a directory; name the log files themselves");
      }
      return file;
    } catch (ErrnoException e) {
      String cure = e.isRefusal() ? "run this as the log's owner, or with sudo" : "check the name";
      throw UserError.failed("cannot read " + escape(name) + ": " + e.getMessage() + "; " + cure);
    }
  }

  private final class FileObserver implements LogFile.Observer {
    @Override
    public void bytesRead(int count) {
      if (stopping) {
        throw new Stopped();
      }
      if (count > 0) {
        bytesRead += count;
        listener.progress(bytesRead, totalKnown ? totalBytes : 0);
      }
    }

    @Override
    public void warn(String name, String message) {
      warnings.add(escape(name) + " " + message);
    }
  }
}
