package whofs.fuse.refusals;

import java.util.Comparator;
import java.util.List;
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
import whofs.fuse.request.Call;
import whofs.fuse.request.Reporter;
import whofs.fuse.wire.Handshake;
import whofs.fuse.wire.Header;
import whofs.fuse.wire.Opcode;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Flags;
import whofs.process.PathCall;
import whofs.process.SystemCall;

/**
 * Logs the calls that the kernel refuses without asking. While the thread waits for a request,
 * /proc shows its call. That takes too long for every lookup, but before the kernel refuses, it
 * asks once more for the attributes of the file or directory in the way. A refusal that is foreseen
 * then is logged only once the thread has gone on without the request that an allowed call would
 * have made.
 */
public final class Refusals {
  private final Locator locator;
  private final AccessChecks checks;
  private final Reporter reporter;
  private final Volumes volumes;
  private final boolean enabled;
  private final Map<Integer, Prediction> byThread = new ConcurrentHashMap<>();

  private final RecentLookups recentLookups = new RecentLookups();

  /**
   * A refusal that is to come, or has come.
   *
   * @param closedDirectory the directory that may not be searched, or 0
   * @param unprovenPaths the call's paths, if the lookups that it was judged by may have been those
   *     of an earlier call
   */
  private record Prediction(
      RefusalPredictor.Refusal refusal,
      SystemCall call,
      int flags,
      long closedDirectory,
      @Nullable List<PathCall.GivenPath> unprovenPaths,
      Caller caller,
      long micros) {}

  public Refusals(Volumes volumes, Locator locator, Reporter reporter, Handshake handshake) {
    this.volumes = volumes;
    this.locator = locator;
    this.checks = new AccessChecks(locator);
    this.reporter = reporter;
    this.enabled = handshake.canSeeCallsDuringExec();
  }

  /**
   * Call it before each request. The request shows whether the refusal that was predicted for its
   * thread has come true.
   */
  public void beforeRequest(Call call, Header next) throws ErrnoException {
    if (next.opcode() == Opcode.OPEN || next.opcode().changes()) {
      recentLookups.end(next.tid());
    }
    Prediction prediction = byThread.isEmpty() ? null : byThread.get(next.tid());
    if (prediction == null) {
      return;
    }
    switch (next.opcode()) {
      case GETATTR, GETXATTR, READLINK -> {}
      case LOOKUP -> {
        if (next.nodeId() == prediction.closedDirectory() || isStillWalking(call, prediction)) {
          byThread.remove(next.tid());
        } else {
          log(next.tid(), prediction);
        }
      }
      default -> {
        if (isRequestFor(next.opcode(), prediction.refusal().op())
            && call.systemCall().equals(prediction.call())) {
          byThread.remove(next.tid());
        } else {
          log(next.tid(), prediction);
        }
      }
    }
  }

  /** Such a call is judged anew, by its own lookups. */
  private static boolean isStillWalking(Call call, Prediction prediction) throws ErrnoException {
    if (prediction.unprovenPaths() == null || !call.systemCall().equals(prediction.call())) {
      return false;
    }
    PendingCall pending = PendingCall.of(call);
    return pending != null && pending.paths().equals(prediction.unprovenPaths());
  }

  /** Logs those whose threads have left their calls. */
  public void logForQuietThreads() {
    recentLookups.forgetOld();
    byThread.entrySet().stream()
        .sorted(Comparator.comparingLong(each -> each.getValue().micros()))
        .filter(each -> !SystemCall.of(each.getKey()).equals(each.getValue().call()))
        .forEach(each -> log(each.getKey(), each.getValue()));
  }

  /**
   * Call it after a lookup, and before the reply.
   *
   * @param known the node that the name had before the lookup, if any
   * @param found null for a name that is not there
   */
  public void afterLookup(
      Call call, Node parent, String name, @Nullable Node known, @Nullable Node found)
      throws ErrnoException {
    // If the name has changed, the kernel drops what it had and asks again.
    if (!isPredicted(call, parent) || (known != null && !known.equals(found))) {
      return;
    }
    String path = locator.pathOf(parent, name);
    RecentLookups.LastTwo lookups =
        recentLookups.add(call.tid(), new RefusalPredictor.Lookup(parent, found, path));
    RefusalPredictor.Lookup before = lookups.before();
    // The lookup before may be that of a rename's old name.
    if ((mayBeRefused(call, lookups.last()) && isPredictedAtOnce(call, lookups.last()))
        || (before != null
            && (AccessChecks.isSticky(before.parent()) || recentLookups.wasJustRefused(call.tid()))
            && mayBeRefused(call, before))) {
      PendingCall pending = PendingCall.of(call);
      if (pending != null) {
        predict(pending, lookups, true);
      }
    }
  }

  /**
   * For a new file the kernel has asked before this lookup, and for the sticky bit it never asks.
   * Closed directories and refused threads are rare enough to be given the surer way.
   */
  private boolean isPredictedAtOnce(Call call, RefusalPredictor.Lookup lookup) {
    Node found = lookup.found();
    return found == null
        || AccessChecks.isSticky(lookup.parent())
        || recentLookups.wasJustRefused(call.tid())
        || (found.isDirectory() && checks.access(call, found, Flags.R_OK | Flags.X_OK) != 0);
  }

  /** Call it before the attributes are read. */
  public void beforeGetattr(Call call, Node node) throws ErrnoException {
    RecentLookups.LastTwo lookups = recentLookups.of(call.tid());
    if (lookups == null || !lookups.touches(node) || byThread.containsKey(call.tid())) {
      return;
    }
    RefusalPredictor.Lookup before = lookups.before();
    RefusalPredictor.Lookup last = lookups.last();
    if (!mayBeRefused(call, last) && (before == null || !mayBeRefused(call, before))) {
      return;
    }
    PendingCall pending = PendingCall.of(call);
    if (pending == null) {
      return;
    }
    // A directory's attributes are also asked for on the way through it, when they have expired.
    switch (pending.op()) {
      case OPEN, TRUNCATE -> {
        if (node.equals(last.found()) && !node.isDirectory()) {
          predict(pending, lookups, true);
        }
      }
      case UNLINK, RMDIR -> {
        if (node.equals(last.parent()) && pending.mayOwn(last)) {
          predict(pending, lookups, false);
        }
      }
      case RENAME -> {
        if (before != null && pending.mayOwn(before) && pending.mayOwn(last)) {
          predict(pending, lookups, false);
        }
      }
      default -> {}
    }
  }

  private void predict(PendingCall pending, RecentLookups.LastTwo lookups, boolean isOwnLookup)
      throws ErrnoException {
    RefusalPredictor.Lookup lookup = lookups.last();
    RefusalPredictor.Refusal refusal =
        new RefusalPredictor(checks, pending, lookup).predict(lookups.before());
    Node found = lookup.found();
    if (refusal != null) {
      boolean isAncestor =
          !refusal.path().equals(lookup.path()) && !lookup.path().equals(refusal.to());
      record(pending, refusal, found != null && isAncestor ? found.id() : 0, isOwnLookup);
    }
  }

  /**
   * The top directory is never looked up, but the kernel asks for its attributes before it refuses
   * a way through it.
   */
  public void afterGetattr(Call call, Node root) throws ErrnoException {
    if (root.id() != Header.ROOT_ID
        || !isPredicted(call, root)
        || ownsWith(root, call.actor().requester().uid(), 0700)
        || checks.access(call, root, Flags.X_OK) == 0) {
      return;
    }
    Prediction earlier = byThread.get(call.tid());
    if (earlier != null) {
      log(call.tid(), earlier);
    }
    PendingCall pending = PendingCall.of(call);
    if (pending != null) {
      String path = locator.pathOf(root, call.tid());
      RefusalPredictor.Refusal refusal =
          new RefusalPredictor(checks, pending, new RefusalPredictor.Lookup(root, root, path))
              .blockedAt(path);
      if (refusal != null) {
        record(pending, refusal, root.id(), true);
      }
    }
  }

  private void record(
      PendingCall pending, RefusalPredictor.Refusal refusal, long closedDirectory, boolean isProven)
      throws ErrnoException {
    Call call = pending.call();
    int flags =
        refusal.op() == Operation.OPEN || refusal.op() == Operation.CREATE
            ? pending.flags() & OpenFlag.ALL
            : Event.UNKNOWN;
    byThread.put(
        call.tid(),
        new Prediction(
            refusal,
            call.systemCall(),
            flags,
            closedDirectory,
            isProven ? null : pending.paths(),
            call.asOpener().caller(),
            Event.now()));
    recentLookups.endInRefusal(call.tid());
  }

  private boolean isPredicted(Call call, Node directory) {
    return enabled
        && call.actor().requester().uid() != 0
        && call.tid() != 0
        && volumes.isLocal(directory.device());
  }

  /** Reading /proc takes time, so the owners of all that is involved are spared it. */
  private static boolean mayBeRefused(Call call, RefusalPredictor.Lookup lookup) {
    int uid = call.actor().requester().uid();
    Node found = lookup.found();
    return !(ownsWith(lookup.parent(), uid, 0700)
        && (found == null || ownsWith(found, uid, found.isDirectory() ? 0700 : 0600)));
  }

  private static boolean ownsWith(Node node, int uid, int bits) {
    Access known = node.access();
    return known != null && (int) known.uid() == uid && (known.mode() & bits) == bits;
  }

  private void log(int tid, Prediction prediction) {
    RefusalPredictor.Refusal refusal = prediction.refusal();
    if (byThread.remove(tid, prediction)) {
      reporter.reportLate(
          Event.of(refusal.op(), refusal.path())
              .to(refusal.to())
              .flags(prediction.flags())
              .result(Errno.name(refusal.errno())),
          prediction.caller(),
          prediction.micros());
    }
  }

  private static boolean isRequestFor(Opcode request, Operation op) {
    return switch (op) {
      case OPEN, CREATE, READDIR ->
          request == Opcode.OPEN || request == Opcode.CREATE || request == Opcode.OPENDIR;
      default -> request.changes();
    };
  }
}
