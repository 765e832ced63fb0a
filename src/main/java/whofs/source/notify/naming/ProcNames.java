package whofs.source.notify.naming;

import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import whofs.linux.Fd;
import whofs.linux.Notification;
import whofs.linux.Tasks;
import whofs.process.Proc;
import whofs.process.ProcessImage;
import whofs.process.ProcessStatus;

/**
 * Names processes from /proc alone, where the kernel's process events are not to be had. A name
 * read late may be that of the next program, so it counts only if it was the same before the event,
 * or the process has never run another program.
 */
final class ProcNames {
  private static final int MAX_KNOWN = 32_768;

  private final Map<Integer, Phase> known = new HashMap<>();

  ProcNames() {
    Proc.pids().forEach(this::snapshot);
  }

  /** Who a notification from after {@code from} came from. Closes its pidfd. */
  Attribution attribute(Notification notification, long from) {
    int pid = notification.pid();
    if (notification.pidfd() == Notification.PIDFD_NOT_ASKED) {
      return attribute(pid, from);
    }
    if (notification.pidfd() < 0) {
      return Attribution.pidOnly(pid);
    }
    try (Fd process = Fd.adopt(notification.pidfd())) {
      Attribution seen = attribute(pid, from);
      return Tasks.exists(process) ? seen : Attribution.pidOnly(pid);
    }
  }

  private Attribution attribute(int pid, long from) {
    Phase phase = snapshot(pid);
    boolean seenBefore = phase.confirmedAt <= from;
    return Attribution.of(
        phase,
        seenBefore || ProcessImage.hasRunNoProgram(pid),
        seenBefore || phase.uid == 0 || wasBornAsItIs(phase, from));
  }

  /** Otherwise it may have acted as root, and given that up since. */
  private boolean wasBornAsItIs(Phase phase, long from) {
    ProcessStatus status = ProcessStatus.of(phase.pid);
    Phase parent = status == null ? null : known.get(status.parentPid());
    return parent != null && parent.confirmedAt <= from && parent.uid == phase.uid;
  }

  private Phase snapshot(int pid) {
    if (known.size() > MAX_KNOWN) {
      known.clear();
    }
    Phase now = Phase.of(pid, 0, ProcSnapshot.of(pid));
    return known.merge(
        pid,
        now,
        (before, after) ->
            Objects.equals(before.comm, after.comm) && before.uid == after.uid ? before : after);
  }
}
