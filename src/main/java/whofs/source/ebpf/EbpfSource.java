package whofs.source.ebpf;

import static whofs.text.Escapes.escape;

import java.io.IOException;
import java.time.Duration;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import whofs.error.Wording;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.event.RenameFlag;
import whofs.event.Via;
import whofs.linux.ErrnoException;
import whofs.linux.Io;
import whofs.linux.MountTable;
import whofs.linux.Threads;
import whofs.process.ProcessTable;
import whofs.process.ProcessTree;
import whofs.source.Capabilities;
import whofs.source.Capabilities.Fact;
import whofs.source.Capabilities.Support;
import whofs.source.EventSink;
import whofs.source.EventSource;
import whofs.source.FlushRequests;
import whofs.source.Scope;
import whofs.source.Tap;
import whofs.source.WatchTarget;
import whofs.source.ebpf.Hooks.Hook;

/** The eBPF source. One thread turns the kernel's records of calls into events. */
public final class EbpfSource implements EventSource {
  public static final Capabilities CAPABILITIES =
      new Capabilities(
          Via.EBPF,
          "eBPF",
          Set.of(
              Operation.ACCESS,
              Operation.READLINK,
              Operation.FLUSH,
              Operation.STATFS,
              Operation.GETXATTR,
              Operation.LISTXATTR),
          Map.of(),
          Map.of(Fact.STATS, Support.NEVER));

  private static final Duration POLL_TIMEOUT = Duration.ofMillis(10);
  private static final long CHECK_INTERVAL = TimeUnit.MILLISECONDS.toNanos(200);
  private static final Duration STOP_TIMEOUT = Duration.ofSeconds(20);

  /**
   * A wide scope gets half of this, since its consumer needs the memory and takes records quickly.
   */
  private static final int RING_BYTES = 8 << 20;

  private static final long UNPLACED_PAUSE = TimeUnit.SECONDS.toNanos(1);

  /** The start waits for the search for hard links only until it has seen this many names. */
  private static final int NAMES_BEFORE_READY = 2000;

  private final Scope scope;
  private final EventSink sink;
  private final ProcessTable processes;
  private final TracedCallers callers;
  private final Set<String> types;
  private final Probes probes;
  private final Targets targets;
  private final TracedChannels channels;
  private final KernelSums sums;
  private final FlushRequests flushes = new FlushRequests();
  private final boolean seesMessages;
  private final CountDownLatch ready = new CountDownLatch(NAMES_BEFORE_READY);
  private final CountDownLatch stopped = new CountDownLatch(1);
  private volatile long stopAt = Long.MAX_VALUE;
  private volatile long reportedUntil;
  private long lastTime;
  private long lostSoFar;
  private long skipped;
  private long lostAsides;
  private long unplaced;
  private long unplacedMarkedAt = System.nanoTime() - UNPLACED_PAUSE;

  /** The time since the epoch at which the records' monotonic clock stood at 0. */
  private long microsAtZero;

  /** Fails, with the reason, where eBPF is known not to work for this scope. */
  public EbpfSource(Scope scope, EventSink sink, ProcessTable processes) throws IOException {
    this.scope = scope;
    this.sink = sink.through(Via.EBPF);
    this.processes = processes;
    this.callers = new TracedCallers(processes);
    try {
      EbpfSupport.require();
      this.types = new LinkedHashSet<>();
      MountTable table = MountTable.own();
      scope.mountsIn(table).forEach(mount -> types.add(mount.type()));
      // A symlink on the way may be replaced by a file.
      scope.paths().stream()
          .flatMap(path -> WatchTarget.resolve(path).links().stream())
          .flatMap(link -> Stream.ofNullable(table.containing(link.directory())))
          .forEach(mount -> types.add(mount.type()));
      if (scope.wantsSums()) {
        types.add(Hooks.RAW_DEVICE);
      }
      this.probes = new Probes(scope.isWide() ? RING_BYTES / 2 : RING_BYTES);
      this.sums = new KernelSums(probes, this.sink);
      this.targets = new Targets(scope, probes, this.sink);
      this.channels = new TracedChannels(probes, this.sink, scope.wantsMessages());
      this.seesMessages =
          scope.wantsMessages()
              || !TracedChannels.channelsAmong(
                      scope.paths().stream().map(WatchTarget::resolve).toList())
                  .isEmpty();
    } catch (ErrnoException e) {
      throw setupFailed(e);
    }
  }

  @Override
  public Capabilities capabilities() {
    return CAPABILITIES;
  }

  @Override
  public void start() throws IOException {
    try {
      Predicate<Operation> wanted = scope.operations()::contains;
      List<Hook> hooks =
          scope.wantsSums() ? Hooks.ofSums(types, wanted) : Hooks.choose(types, wanted);
      if (scope.detail() != Scope.Detail.EFFECTS) {
        hooks.addAll(Hooks.timersOf(hooks));
      } else {
        hooks.removeIf(hook -> hook.program().equals("direct_start"));
      }
      if (processes.wantsIdentity()) {
        hooks.addAll(Hooks.ofProcesses());
      }
      if (seesMessages) {
        hooks.addAll(Hooks.ofMessages());
      }
      probes.load(hooks, this::onRecord);
      probes.set(Probes.IS_SUMMING, scope.wantsSums() ? 1 : 0);
      probes.set(Probes.SKIPS_REPEATS, scope.detail() == Scope.Detail.EFFECTS ? 1 : 0);
      followTree();
      targets.start();
      channels.follow(targets.tracker().resolved());
      warnOfUnknownTypes(MountTable.own());
    } catch (ErrnoException e) {
      probes.unload();
      throw setupFailed(e);
    }
    callers.restart();
    if (!probes.unseen().isEmpty()) {
      sink.warn(
          "this kernel lacks hooks that whofs knows, so it will not see: "
              + String.join("; ", probes.unseen()));
    }
    Threads.start("whofs-trace", this::run);
    Threads.start(
        "whofs-links",
        () -> {
          if (!scope.isWide()) {
            targets.watchLinkedFiles(ready::countDown);
          }
          while (ready.getCount() > 0) {
            ready.countDown();
          }
        });
  }

  @Override
  public boolean awaitReady(Duration timeout) {
    return Threads.await(ready, timeout);
  }

  @Override
  public long reportedUntil() {
    return reportedUntil;
  }

  @Override
  public @Nullable Tap tap() {
    return scope.wantsMessages() ? channels : null;
  }

  @Override
  public void flush() {
    flushes.ask();
  }

  @Override
  public void stop() {
    stopAt = System.nanoTime();
    if (!Threads.await(stopped, STOP_TIMEOUT)) {
      sink.gap(1);
    }
  }

  /** A process may fork before the kernel knows it as a member, so this looks until none is new. */
  private void followTree() {
    ProcessTree tree = scope.tree();
    processes.feed(tree);
    if (tree != null) {
      probes.set(Probes.FOLLOWS_TREE, 1);
      do {
        tree.members().forEach(probes::addMember);
      } while (tree.addFromProc());
    }
  }

  private static Unavailable setupFailed(ErrnoException cause) {
    return new Unavailable("the paths cannot be handed to the kernel (" + cause.getMessage() + ")");
  }

  private void run() {
    long checkedAt = System.nanoTime();
    boolean last = false;
    while (!last) {
      long start = System.nanoTime();
      microsAtZero = Event.now() - start / 1000;
      boolean drained = probes.consume();
      if (probes.lost() == lostSoFar && probes.lostAsides() == lostAsides) {
        reportedUntil = microsAtZero + (drained ? start : lastTime) / 1000;
      }
      processes.tidy((drained ? start : lastTime) - CHECK_INTERVAL);
      last = (drained ? start : lastTime) >= stopAt;
      if (scope.wantsSums()) {
        flushes.serve(last || sums.areMany(), () -> sums.flush(this::readRecordsUntil));
      }
      if (start - checkedAt > CHECK_INTERVAL || last) {
        checkedAt = start;
        checkForGaps(drained);
        checkForUnplaced(start, last);
        targets.retireFilesBefore(drained ? start : lastTime);
      }
      if (drained && !last) {
        Io.await(POLL_TIMEOUT, Io.POLLIN, probes.fd());
      }
    }
    stopped.countDown();
  }

  private void readRecordsUntil(long time) {
    while (!probes.consume() && lastTime < time) {
      // Each turn has read a batch.
    }
  }

  private void checkForGaps(boolean isDrained) {
    long lost = probes.lost();
    if (lost > lostSoFar) {
      sink.gap(lost - lostSoFar);
    }
    lostSoFar = lost;
    long skippedNow = probes.skipped();
    if (skippedNow > skipped) {
      sink.warnOnce(
          "skipped",
          "the kernel skipped a hook that was busy, for calls that may or may not be on these files; such a gap is marked as 1 lost");
      sink.gap(1);
    }
    skipped = skippedNow;
    if (probes.lostAsides() > lostAsides && isDrained) {
      lostAsides = probes.lostAsides();
      callers.restart();
      channels.dropUnfinished();
      if (scope.tree() != null) {
        sink.warnOnce(
            "forks",
            "records of processes were lost, so a program may be unnamed, and the watch may have ended before a process that had detached");
      }
      if (seesMessages) {
        sink.gap(1);
      }
    }
    MountTable table = targets.tracker().pollMounts();
    if (table != null) {
      targets.mountsChanged(table);
      warnOfUnknownTypes(table);
      sink.gap(1);
    }
    targets.follow();
    if (seesMessages) {
      channels.follow(targets.tracker().resolved());
    }
  }

  private void checkForUnplaced(long now, boolean isLast) {
    if (probes.unplaced() > unplaced && (isLast || now - unplacedMarkedAt > UNPLACED_PAUSE)) {
      unplaced = probes.unplaced();
      unplacedMarkedAt = now;
      sink.warnOnce(
          "unplaced",
          "a file was opened by handle, as an NFS server does, and the kernel does not know its directory; calls on such files may or may not be in the watch, and are marked as 1 lost");
      sink.gap(1);
    }
  }

  private void warnOfUnknownTypes(MountTable table) {
    List<String> points =
        scope.mountsIn(table).stream()
            // The real directory is still watched, and gets the server's reads and writes.
            .filter(mount -> !mount.isWhofs())
            .filter(mount -> !scope.isWide() || mount.storesFiles())
            .filter(mount -> !Hooks.cover(types, mount.type()))
            .map(mount -> escape(mount.point()))
            .toList();
    if (!points.isEmpty()) {
      sink.warn(
          "reads and writes will be missed on "
              + Wording.someOf(points)
              + ", for whose filesystems no hooks are attached");
    }
  }

  /** Handles one ring buffer record. libbpf calls this, so no exception may escape. */
  private void onRecord(byte[] bytes) {
    try {
      TraceRecord record = TraceRecord.of(bytes);
      lastTime = Math.max(lastTime, record.time());
      if (record.kind().compareTo(TraceRecord.Kind.PIPE_READER) >= 0) {
        channels.take(record, microsAtZero + record.time() / 1000, callers.callerOf(record));
      } else if (!callers.take(record)) {
        deliver(record);
      } else if (record.kind() == TraceRecord.Kind.FORK) {
        channels.forked((int) record.size());
      }
    } catch (RuntimeException e) {
      sink.fault(e);
      sink.gap(1);
    }
  }

  private void deliver(TraceRecord record) {
    if (record.has(TraceRecord.SUMMED)) {
      // The record may be dropped on its way below. Its sum must then be dropped with it.
      sums.ignore(record);
    }
    TraceRecord.Kind kind = record.kind();
    TraceRecord.KernelPath first = record.path(0);
    TraceRecord.KernelPath second =
        kind == TraceRecord.Kind.RENAME || kind == TraceRecord.Kind.LINK ? record.path(1) : null;
    String path = targets.pathOf(first, record.device());
    String other = second == null ? null : targets.pathOf(second, record.device());
    if (path != null) {
      path = Decoder.wholePath(record, path);
    }
    // A directory on the way to a watched name matters when it changes, not when a lookup fails.
    boolean isWalk = kind == TraceRecord.Kind.FAILED_OPEN || kind == TraceRecord.Kind.MISSING_NAME;
    if (isWalk && (path == null || !targets.tracker().covers(path))) {
      return;
    }
    if (!targets.isWanted(first, path)
        && (second == null
            || !(targets.isWanted(second, other)
                || targets.isFollowedAs(record.followed(), path)))) {
      return;
    }
    report(record, Objects.requireNonNullElse(path, "/?"), other);
    if (record.result() == 0 && kind.changesNames()) {
      updateNames(record, path, other);
    }
  }

  /** Emits a record's events, unless they only repeat a call on a filesystem that is on top. */
  private void report(TraceRecord record, String path, @Nullable String other) {
    if (record.has(TraceRecord.INNER)
        && Hooks.cover(types, "overlay")
        && targets.isBeneathWatchedOverlay(path)) {
      return;
    }
    Caller caller = callers.callerOf(record);
    if (processes.isServer(caller.pid(), caller.comm())) {
      if (targets.tracker().seesBothSidesOf(path)
          && (Hooks.cover(types, "fuse") || !record.kind().needsFilesystemHook())) {
        return;
      }
      caller = Caller.UNKNOWN;
    }
    if (record.has(TraceRecord.SUMMED)) {
      sums.name(record, path, caller);
      return;
    }
    for (Event.Builder event : Decoder.decode(record, path, other)) {
      sink.event(event, microsAtZero + record.time() / 1000, caller);
    }
  }

  private void updateNames(TraceRecord record, @Nullable String path, @Nullable String other) {
    if (record.kind() == TraceRecord.Kind.RENAME && path != null && other != null) {
      if (RenameFlag.RENAME_EXCHANGE.in(record.flags())) {
        targets.exchanged(path, other);
      } else {
        targets.renamed(path, other, record.followed());
      }
    } else if (record.kind() == TraceRecord.Kind.UNLINK && path != null) {
      targets.unlinked(path);
    } else if (record.kind() == TraceRecord.Kind.LINK && record.followed() != 0) {
      targets.linked(record.followed(), Stream.of(other, path).filter(Objects::nonNull).toList());
    }
    if (Stream.of(path, other)
        .anyMatch(each -> each != null && targets.tracker().affectsResolution(each))) {
      targets.follow();
    }
  }
}
