package whofs.process;

import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Identity;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.Io;
import whofs.linux.Tasks;

/**
 * Names threads that are blocked in a request. The name is read anew for every event, since an exec
 * changes it. A kept descriptor makes that cheap, and fails rather than follow a reused pid.
 */
public final class Callers {
  private static final int MAX_THREADS = 256;
  private static final int COMM_LIMIT = 128;
  private static final long MAX_AGE = TimeUnit.SECONDS.toNanos(1);

  /**
   * A process makes few calls before its image settles. One that never does is not read for ever.
   */
  private static final int MAX_UNSETTLED_CALLS = 32;

  private final Map<Integer, KnownThread> threads = new ConcurrentHashMap<>();
  private final ProcessTable processes;
  private final @Nullable ImageReader images;

  public Callers(ProcessTable processes) {
    this.processes = processes;
    this.images = processes.wantsIdentity() ? new ImageReader() : null;
  }

  public Caller identify(int tid, long uid, long gid) {
    KnownThread known = threads.get(tid);
    Caller caller = known == null ? null : known.caller(uid, gid);
    if (caller == null && tid != 0) {
      caller = meet(tid, uid, gid);
    }
    return caller != null
        ? caller
        : new Caller(Event.UNKNOWN, tid == 0 ? Event.UNKNOWN : tid, null, uid, gid, null);
  }

  /** Closes the descriptors of threads that have gone quiet. */
  public void forgetIdle() {
    forgetOlderThan(MAX_AGE);
  }

  private @Nullable Caller meet(int tid, long uid, long gid) {
    ProcessStatus status = ProcessStatus.of(tid);
    if (status == null) {
      return null;
    }
    if (threads.size() >= MAX_THREADS) {
      forgetOlderThan(0);
    }
    try {
      KnownThread met = new KnownThread(status.pid(), tid);
      Caller caller = met.caller(uid, gid);
      KnownThread former = threads.put(tid, met);
      if (former != null) {
        former.close();
      }
      return caller;
    } catch (ErrnoException e) {
      return new Caller(status.pid(), tid, null, uid, gid, null);
    }
  }

  private void forgetOlderThan(long age) {
    long now = System.nanoTime();
    for (KnownThread thread : List.copyOf(threads.values())) {
      if (now - thread.lastSeen >= age && threads.remove(thread.tid, thread)) {
        thread.close();
      }
    }
  }

  private final class KnownThread {
    private final int pid;
    private final int tid;
    private final Fd commFile;
    private volatile long lastSeen;
    private Caller last = Caller.UNKNOWN;
    private ImageReader.Reading reading = ImageReader.Reading.NONE;
    private long readAt;
    private int unsettledCalls;

    KnownThread(int pid, int tid) throws ErrnoException {
      this.pid = pid;
      this.tid = tid;
      this.commFile = Fd.CWD.open(Proc.path(pid, "comm"), Flags.O_RDONLY);
    }

    /** Null if the thread id now belongs to someone else, or this entry has been closed. */
    synchronized @Nullable Caller caller(long uid, long gid) {
      String comm;
      try {
        comm = Proc.withoutLineEnd(Io.readStart(commFile, COMM_LIMIT));
      } catch (ErrnoException e) {
        return null;
      }
      if (tid != pid && !Tasks.isThreadOf(tid, pid)) {
        return null;
      }
      lastSeen = System.nanoTime();
      boolean changed = !comm.equals(last.comm()) || uid != last.uid() || gid != last.gid();
      if (images != null && (changed || identityMayBeStale())) {
        last = new Caller(pid, tid, comm, uid, gid, readIdentity(images, comm));
      } else if (changed) {
        last = new Caller(pid, tid, comm, uid, gid, null);
      }
      return last;
    }

    private boolean identityMayBeStale() {
      return lastSeen - readAt > MAX_AGE
          || reading.isOutdated()
          || (!reading.image().isSettled() && unsettledCalls++ < MAX_UNSETTLED_CALLS);
    }

    /** The table gets what is read, and stands in if the process is too busy to be read. */
    private Identity readIdentity(ImageReader reader, String comm) {
      ProcessImage before = reading.image();
      reading.close();
      reading = reader.read(pid, tid);
      if (before.inherited() != reading.image().inherited()
          || !Objects.equals(before.cmdline(), reading.image().cmdline())) {
        unsettledCalls = 0;
      }
      readAt = lastSeen;
      Identity read = reading.identity();
      Phase phase = processes.current(pid, comm);
      if (phase != null && read == null) {
        read = phase.remembered();
      } else if (phase != null && read != null && reading.image().isSettled()) {
        phase.remember(read);
      }
      return read != null ? read : Identities.withoutImages(pid);
    }

    synchronized void close() {
      commFile.close();
      reading.close();
    }
  }
}
