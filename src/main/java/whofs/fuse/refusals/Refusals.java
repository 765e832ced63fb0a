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
import whofs.fuse.nodes.Locator;
import whofs.fuse.nodes.Node;
import whofs.fuse.nodes.SentAttributes;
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
 * Logs the calls that the kernel refuses by itself. With {@code default_permissions} such a call
 * sends the server no request of its own, only the lookups of its path.
 *
 * <p>While a thread waits for a request, /proc shows its system call, so the server can predict the
 * kernel's decision. Reading /proc is too slow for every lookup. But before the kernel refuses, it
 * asks once more for the attributes of the file or directory that denies access ({@code
 * fuse_permission}), and most predictions are made at that GETATTR.
 *
 * <p>A prediction is logged only once the thread has gone on without the request that an allowed
 * call would have sent.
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
   * A refusal that is predicted, and not yet confirmed.
   *
   * @param closedDirectory the node id of the directory that may not be searched, or 0
   * @param unprovenPaths the call's paths, if the lookups behind the prediction may have been those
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

  /**
   * Whether the predicted call is only now looking its paths up. It then gets a new prediction from
   * those lookups.
   */
  private static boolean isStillWalking(Call call, Prediction prediction) throws ErrnoException {
    if (prediction.unprovenPaths() == null || !call.systemCall().equals(prediction.call())) {
      return false;
    }
    PendingCall pending = PendingCall.of(call);
    return pending != null && pending.paths().equals(prediction.unprovenPaths());
  }

  /** Logs the predictions for threads that have left their calls and sent no further request. */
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
   * Whether to predict at the lookup, without waiting for a GETATTR. For a new file the kernel has
   * sent that GETATTR before the lookup, and for the sticky bit it sends none. Directories that
   * deny access, and threads that were just refused, are rare enough to be worth the read of /proc.
   */
  private boolean isPredictedAtOnce(Call call, RefusalPredictor.Lookup lookup) {
    Node found = lookup.found();
    return found == null
        || AccessChecks.isSticky(lookup.parent())
        || recentLookups.wasJustRefused(call.tid())
        || (found.isDirectory() && checks.access(call, found, Flags.R_OK | Flags.X_OK) != 0);
  }

  /**
   * Call it before a GETATTR is served, which may be the kernel's last question before it refuses.
   */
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
    // The kernel also asks for a directory's attributes while it walks through, if they have
    // expired.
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
   * Call it after a GETATTR has been served. The mount's root is never looked up, so a refusal to
   * search it shows only here.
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

  /**
   * False if the caller owns the directory and the file and has full rights to them. That spares
   * most calls the read of /proc.
   */
  private static boolean mayBeRefused(Call call, RefusalPredictor.Lookup lookup) {
    int uid = call.actor().requester().uid();
    Node found = lookup.found();
    return !(ownsWith(lookup.parent(), uid, 0700)
        && (found == null || ownsWith(found, uid, found.isDirectory() ? 0700 : 0600)));
  }

  private static boolean ownsWith(Node node, int uid, int bits) {
    SentAttributes known = node.access();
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
