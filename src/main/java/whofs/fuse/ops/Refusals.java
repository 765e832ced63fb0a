package whofs.fuse.ops;

import java.util.Comparator;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;
import whofs.backing.Volumes;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.OpenFlag;
import whofs.event.Operation;
import whofs.fuse.nodes.Access;
import whofs.fuse.nodes.Locator;
import whofs.fuse.nodes.Node;
import whofs.fuse.wire.Handshake;
import whofs.fuse.wire.Header;
import whofs.fuse.wire.Opcode;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Flags;
import whofs.process.PathCall;
import whofs.process.SystemCall;

/**
 * Logs the calls that the kernel refuses without asking. Each begins with a lookup, during which
 * /proc shows the call. A refusal that is foreseen then is logged only once the thread has gone on
 * without making the request that an allowed call would have made.
 */
public final class Refusals {
  private final Locator locator;
  private final Verdicts verdicts;
  private final Reporter reporter;
  private final Volumes volumes;
  private final boolean enabled;
  private final Map<Integer, Foreseen> byThread = new ConcurrentHashMap<>();

  /** {@code closed} is the directory that may not be searched, or 0. */
  private record Foreseen(
      RefusalJudge.Refusal refusal,
      SystemCall call,
      int flags,
      long closed,
      Caller caller,
      long micros) {}

  Refusals(Volumes volumes, Locator locator, Reporter reporter, Handshake handshake) {
    this.volumes = volumes;
    this.locator = locator;
    this.verdicts = new Verdicts(locator);
    this.reporter = reporter;
    this.enabled = handshake.canSeeCallsDuringExec();
  }

  /** Call it before any request is served. */
  public void settle(Call call, Header next) throws ErrnoException {
    Foreseen foreseen = byThread.isEmpty() ? null : byThread.get(next.tid());
    if (foreseen == null) {
      return;
    }
    switch (next.opcode()) {
      case GETATTR, GETXATTR, READLINK -> {}
      case LOOKUP -> {
        if (next.nodeId() == foreseen.closed()) {
          byThread.remove(next.tid());
        } else if (!foreseen.refusal().isHalf()) {
          log(next.tid(), foreseen);
        }
      }
      default -> {
        if (carriesOut(next.opcode(), foreseen.refusal().op())
            && call.systemCall().equals(foreseen.call())) {
          byThread.remove(next.tid());
        } else {
          log(next.tid(), foreseen);
        }
      }
    }
  }

  /** Logs those whose threads have left their calls. */
  public void settleQuietThreads() {
    byThread.entrySet().stream()
        .sorted(Comparator.comparingLong(each -> each.getValue().micros()))
        .filter(each -> !SystemCall.of(each.getKey()).equals(each.getValue().call()))
        .forEach(each -> log(each.getKey(), each.getValue()));
  }

  /** {@code found} is null for a name that is not there. */
  void lookedUp(Call call, Node parent, @Nullable Node found, String path) throws ErrnoException {
    Foreseen earlier = byThread.isEmpty() ? null : byThread.get(call.tid());
    if (earlier == null && !mayBeRefused(call, parent, found)) {
      return;
    }
    SystemCall waiting = call.systemCall();
    if (earlier != null && !earlier.call().equals(waiting)) {
      // The rename failed before it came to its new name.
      byThread.remove(call.tid());
      earlier = null;
    }
    PathCall made = PathCall.of(waiting, call.tid());
    if (made != null) {
      RefusalJudge judge =
          new RefusalJudge(verdicts, call, made, new RefusalJudge.Step(parent, found, path));
      RefusalJudge.Refusal refusal = judge.judge(earlier == null ? null : earlier.refusal());
      foresee(
          call,
          refusal,
          waiting,
          made,
          found != null
                  && refusal != null
                  && !refusal.path().equals(path)
                  && !path.equals(refusal.to())
              ? found.id()
              : 0);
    }
  }

  /**
   * The top directory is never looked up, but the kernel asks for its attributes before it refuses
   * a way through it.
   */
  void examinedRoot(Call call, Node root) throws ErrnoException {
    if (mayBeRefused(call, root, null) && verdicts.access(call, root, Flags.X_OK) != 0) {
      SystemCall waiting = call.systemCall();
      PathCall made = PathCall.of(waiting, call.tid());
      Foreseen earlier = byThread.get(call.tid());
      if (earlier != null) {
        log(call.tid(), earlier);
      }
      if (made != null) {
        String path = locator.pathOf(root, call.tid());
        foresee(
            call,
            new RefusalJudge(verdicts, call, made, new RefusalJudge.Step(root, root, path))
                .blockedAt(path),
            waiting,
            made,
            root.id());
      }
    }
  }

  private void foresee(
      Call call,
      RefusalJudge.@Nullable Refusal refusal,
      SystemCall waiting,
      PathCall made,
      long closed) {
    if (refusal != null) {
      int flags =
          refusal.op() == Operation.OPEN || refusal.op() == Operation.CREATE
              ? made.flags() & OpenFlag.ALL
              : Event.UNKNOWN;
      byThread.put(
          call.tid(),
          new Foreseen(refusal, waiting, flags, closed, call.asOpener().caller(), Event.now()));
    }
  }

  /** Reading /proc takes time, so root and the owners of all that is involved are spared it. */
  private boolean mayBeRefused(Call call, Node parent, @Nullable Node found) {
    int uid = call.actor().requester().uid();
    return enabled
        && uid != 0
        && call.tid() != 0
        && volumes.isLocal(parent.device())
        && !(ownsWith(parent, uid, 0700)
            && (found == null || ownsWith(found, uid, found.isDirectory() ? 0700 : 0600)));
  }

  private static boolean ownsWith(Node node, int uid, int bits) {
    Access known = node.access();
    return known != null && (int) known.uid() == uid && (known.mode() & bits) == bits;
  }

  private void log(int tid, Foreseen foreseen) {
    RefusalJudge.Refusal refusal = foreseen.refusal();
    if (byThread.remove(tid, foreseen) && !refusal.isHalf()) {
      reporter.reportLate(
          Event.of(refusal.op(), refusal.path())
              .to(refusal.to())
              .flags(foreseen.flags())
              .result(Errno.name(refusal.errno())),
          foreseen.caller(),
          foreseen.micros());
    }
  }

  private static boolean carriesOut(Opcode request, Operation op) {
    return switch (op) {
      case OPEN, CREATE, READDIR ->
          request == Opcode.OPEN || request == Opcode.CREATE || request == Opcode.OPENDIR;
      default -> request.changes();
    };
  }
}
