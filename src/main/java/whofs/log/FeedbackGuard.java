package whofs.log;

import static whofs.log.SyslogSink.SOCKET;

import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArraySet;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Consumer;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.OpenFlag;
import whofs.event.Operation;
import whofs.event.Via;
import whofs.linux.Fd;
import whofs.linux.Posix;
import whofs.linux.Users;
import whofs.process.OutputReaders;
import whofs.text.PathNames;

/**
 * Prevents a feedback loop when the log is inside the watched tree. Drops the events that logging
 * itself causes: reads of the log, and writes by a process that stores the log for whofs, such as
 * tee or a syslog daemon. Changes to the log by other processes are kept.
 */
public final class FeedbackGuard implements Predicate<Event> {
  private static final int MAX_READERS = 64;

  private static final int MAX_LOGS = 64;
  private static final int MAX_RECEIVER_FILES = 4096;
  private static final int FEEDBACK_WRITES = 3;
  private static final Set<String> SYSLOG_DAEMONS =
      Set.of("rsyslogd", "syslogd", "syslog-ng", "systemd-journal");

  private final Set<String> logs = new CopyOnWriteArraySet<>();
  private final Set<Integer> readers = ConcurrentHashMap.newKeySet();
  private final Set<Integer> logWriters = new CopyOnWriteArraySet<>();
  private final @Nullable Long syslogUser = Users.uidOf("syslog");
  private final String ownTag = "[" + Posix.pid() + "]: ";
  private volatile boolean excludesDaemon;
  private volatile boolean includesChildren;
  private final Set<Integer> daemons = new CopyOnWriteArraySet<>();

  private final AtomicReference<Runnable> onDaemon = new AtomicReference<>(() -> {});

  private final Map<String, Integer> receiverWrites = new HashMap<>();
  private volatile int receiver = Event.UNKNOWN;
  private volatile Consumer<String> onFeedback = path -> {};

  /**
   * Declares that the log goes into a socket held by process {@code pid}. If that is systemd (pid
   * 1), the syslog daemons store the log. A file that the receiver writes to repeatedly is assumed
   * to be the log, and {@code action} is called with its path.
   */
  public void addSocketReceiver(int pid, Consumer<String> action) {
    onFeedback = action;
    receiver = pid;
  }

  public void addLog(String path) {
    logs.add(path);
  }

  /**
   * Declares the processes after whofs in its shell pipeline, as in {@code whofs ... | tee FILE}.
   * Any file that they write to is assumed to be the log.
   */
  public void addPipeline(Collection<Integer> downstream) {
    logWriters.addAll(downstream);
  }

  /**
   * Counts what those processes start as part of the pipeline. Copied text would loop through it.
   */
  public void includeChildren() {
    includesChildren = true;
  }

  private boolean isLogWriter(Caller caller) {
    return logWriters.contains(caller.pid())
        || (includesChildren
            && !logWriters.isEmpty()
            && caller.identityOrNone().parents().stream()
                .anyMatch(parent -> logWriters.contains(parent.pid())));
  }

  /**
   * Drops all events of the syslog daemon. The daemon is recognised by the pid that listens on the
   * socket, and also by name, which covers a restart and a daemon that journald forwards to.
   */
  public void addSyslogDaemon() {
    excludesDaemon = true;
    // The socket's owner is found by the real path, which differs if /dev/log is a symlink.
    daemons.addAll(OutputReaders.listenersOn(List.of(SOCKET, Fd.realPathOf(SOCKET))));
  }

  /** Whether a file is the log, or one that the log has been rotated to. */
  public boolean isLog(String path) {
    return logs.stream().anyMatch(log -> isLogOrRotated(path, log));
  }

  /**
   * Whether a line is one that whofs has sent to syslog. inotify cannot tell that by its writer.
   */
  public boolean isEcho(@Nullable String line) {
    return excludesDaemon && line != null && line.contains(ownTag);
  }

  /** Runs the action once, when the syslog daemon is first seen to use the watched tree. */
  public void whenDaemonActs(Runnable action) {
    onDaemon.set(action);
  }

  @Override
  public boolean test(Event event) {
    if (receiver != Event.UNKNOWN && isStoredByReceiver(event)) {
      return false;
    }
    if (excludesDaemon && isSyslogDaemon(event.caller())) {
      onDaemon.getAndSet(() -> {}).run();
      return false;
    }
    if (event.op() == Operation.WRITE && isLogWriter(event.caller()) && logs.size() < MAX_LOGS) {
      addLog(event.path());
    }
    for (String log : logs) {
      if (isFeedback(event, log)) {
        return false;
      }
    }
    return true;
  }

  /**
   * Whether the caller is a syslog daemon. Any process can set its own comm, so a daemon's name
   * counts only for root and the syslog user.
   */
  private boolean isSyslogDaemon(Caller caller) {
    return daemons.contains(caller.pid())
        || ((caller.uid() == 0 || Long.valueOf(caller.uid()).equals(syslogUser))
            && caller.comm() != null
            && SYSLOG_DAEMONS.contains(caller.comm()));
  }

  private synchronized boolean isStoredByReceiver(Event event) {
    Caller caller = event.caller();
    if (!isSyslogDaemon(caller) && (caller.pid() != receiver || receiver == 1)) {
      return false;
    }
    if (event.op() == Operation.WRITE
        && (receiverWrites.size() < MAX_RECEIVER_FILES || receiverWrites.containsKey(event.path()))
        && receiverWrites.merge(
                event.path(), 1, (count, one) -> Math.min(count + one, FEEDBACK_WRITES + 1))
            == FEEDBACK_WRITES) {
      onFeedback.accept(event.path());
    }
    return receiverWrites.getOrDefault(event.path(), 0) >= FEEDBACK_WRITES;
  }

  private boolean isFeedback(Event event, String log) {
    int pid = event.caller().pid();
    if (!isLogOrRotated(event.path(), log)) {
      // A follower such as tail -F resolves the log's path again and again, which causes a getattr
      // of each directory above the log.
      return event.op() == Operation.GETATTR
          && PathNames.isWithin(log, event.path())
          && (readers.contains(pid) || logWriters.contains(pid));
    }
    if (isReadOnly(event)) {
      if (readers.size() >= MAX_READERS) {
        readers.clear();
      }
      readers.add(pid);
      return true;
    }
    // inotify reports no pid, so whofs's own writes look the same as anyone else's.
    return isLogWriter(event.caller()) || event.origin().via() == Via.INOTIFY;
  }

  private static boolean isLogOrRotated(String path, String log) {
    return path.startsWith(log)
        && (path.length() == log.length() || path.substring(log.length()).matches("\\.[0-9]+"));
  }

  private static boolean isReadOnly(Event event) {
    return switch (event.op()) {
      case GETATTR, ACCESS, READ, STATFS, GETXATTR, LISTXATTR, FLUSH, RELEASE -> true;
      case OPEN -> !OpenFlag.allowWriting(event.flags());
      default -> false;
    };
  }
}
