package whofs.source.notify.naming;

import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import whofs.event.Event;
import whofs.event.Identity;
import whofs.linux.Directories;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Notification;
import whofs.linux.ProcessEvents;
import whofs.process.Proc;
import whofs.process.ProcessImage;
import whofs.process.ProcessStatus;

/**
 * Names the process behind a notification, which arrives late and carries no time, from its {@link
 * History}.
 */
public final class RecentProcesses implements Attributor {
  private static final long IDS_CHECK_PAUSE = TimeUnit.MILLISECONDS.toNanos(100);
  private static final int MAX_THREADS_CHECKED = 256;

  private final @Nullable ProcessEvents events;
  private final @Nullable ProcNames fallback;
  private final List<Phase> newPrograms = new ArrayList<>();
  private final History history;

  /** Without the kernel's process events, it falls back to {@link ProcNames}. */
  public RecentProcesses(boolean withIdentity) {
    this.events = ProcessEvents.subscribe();
    this.fallback = events == null ? new ProcNames() : null;
    this.history =
        new History(
            ProcSnapshot::of,
            ProcessImage::hasRunNoProgram,
            withIdentity ? newPrograms::add : program -> {});
    catchUp();
  }

  @Override
  public @Nullable Fd fd() {
    return events == null ? null : events.fd();
  }

  @Override
  public void close() {
    if (events != null) {
      events.fd().close();
    }
  }

  @Override
  public boolean isCalmSince(long time) {
    return events != null && time - history.lastChange() > 0;
  }

  @Override
  public void catchUp() {
    if (events != null) {
      events.drain(history);
      if (history.isOutOfStep()) {
        history.restart(Proc.pids());
      }
    }
  }

  @Override
  public void tidy(long time) {
    // Who the newest programs are is taken down before they can exit. It is slow, so it comes last.
    newPrograms.forEach(Phase::identity);
    newPrograms.clear();
    history.forgetBefore(time);
  }

  /** It closes the notification's pidfd. */
  @Override
  public Attribution attribute(Notification notification, long from, long to) {
    if (notification.pid() == 0 && notification.pidfd() < 0) {
      return Attribution.NOBODY;
    }
    return fallback != null
        ? fallback.attribute(notification, from)
        : history.between(notification.pid(), from, to);
  }

  /**
   * No event tells of setfsuid(2), so the ids are compared with /proc while the process is there.
   */
  @Override
  public Attribution confirm(
      Notification notification,
      Attribution first,
      Supplier<@Nullable String> path,
      BooleanSupplier closedSince) {
    Phase phase = first.lastPhase();
    if (phase != null && !phase.mixedIds && phase.until == Long.MAX_VALUE && !showsOwnIds(phase)) {
      catchUp();
      phase.mixedIds = phase.until == Long.MAX_VALUE;
    }
    return phase != null && phase.mixedIds ? first.withoutIds() : first;
  }

  /** For a source that knows the moment, the name and the parent itself. */
  public @Nullable Identity identityAt(int pid, long time, String comm, int parentPid) {
    Phase phase = history.at(pid, time);
    Identity own = phase != null && comm.equals(phase.comm) ? phase.identity() : null;
    if (own != null) {
      return own;
    }
    Phase parent =
        events != null
            ? history.at(parentPid, time)
            : Phase.of(parentPid, 0, ProcSnapshot.of(parentPid));
    return parent == null ? null : parent.identityOfChild(false);
  }

  private static boolean showsOwnIds(Phase phase) {
    long now = System.nanoTime();
    if (phase.idsCheckedAt != 0 && now - phase.idsCheckedAt < IDS_CHECK_PAUSE) {
      return true;
    }
    phase.idsCheckedAt = now;
    ProcessStatus status = ProcessStatus.of(phase.pid);
    if (status == null || phase.uid == Event.UNKNOWN) {
      return true;
    }
    if (status.threads() == 1 || !status.canChangeUser()) {
      return status.uid() == phase.uid;
    }
    try {
      return Directories.list(Proc.path(phase.pid, "task")).stream()
          .limit(MAX_THREADS_CHECKED)
          .map(task -> ProcessStatus.of(Integer.parseInt(task.name())))
          .allMatch(thread -> thread == null || thread.uid() == phase.uid);
    } catch (ErrnoException e) {
      return true;
    }
  }
}
