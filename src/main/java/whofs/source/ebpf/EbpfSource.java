package whofs.source.ebpf;

import static whofs.text.Escapes.escape;

import java.io.File;
import java.io.IOException;
import java.time.Duration;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import whofs.error.Wording;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Identity;
import whofs.event.RenameFlag;
import whofs.event.Via;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Io;
import whofs.linux.MountTable;
import whofs.linux.NativeFunction;
import whofs.linux.Posix;
import whofs.linux.ProcessEvents;
import whofs.linux.Threads;
import whofs.process.Identities;
import whofs.process.LruMap;
import whofs.process.ProcessTable;
import whofs.source.Capabilities;
import whofs.source.EventSink;
import whofs.source.EventSource;
import whofs.source.Scope;
import whofs.source.WatchTarget;

/** The eBPF source. One thread turns the kernel's records of calls into events. */
public final class EbpfSource implements EventSource {
  public static final Capabilities CAPABILITIES =
      new Capabilities(Via.EBPF, "eBPF", Capabilities.ONLY_IN_A_MOUNT, Map.of(), Map.of());

  private static final Duration POLL_TIMEOUT = Duration.ofMillis(10);
  private static final long CHECK_INTERVAL = TimeUnit.MILLISECONDS.toNanos(200);
  private static final Duration STOP_TIMEOUT = Duration.ofSeconds(20);
  private static final String TYPES_FILE = "/sys/kernel/btf/vmlinux";

  private static final int MAX_CACHED = 8192;
  private static final long MAX_CALLER_AGE = TimeUnit.SECONDS.toNanos(1);

  /**
   * The paths of cgroups by id. The kernel side remembers which paths it has sent and does not
   * repeat them, so this cache is larger than the kernel's list.
   */
  private final Map<Long, String> cgroups = new LruMap<>(MAX_CACHED);

  /** Each thread's last caller, so that a run of its records queries the process table once. */
  private final Map<Integer, CachedCaller> callersByThread = new LruMap<>(MAX_CACHED);

  private record CachedCaller(TraceRecord.Task task, Caller caller, long time) {}

  private final Scope scope;
  private final EventSink sink;
  private final ProcessTable processes;
  private final Set<String> types;
  private final Probes probes;
  private final Targets targets;
  private final CountDownLatch ready = new CountDownLatch(1);
  private final CountDownLatch stopped = new CountDownLatch(1);
  private volatile long stopAt = Long.MAX_VALUE;
  private long lastTime;
  private long lostSoFar;
  private long skipped;

  /** The time since the epoch at which the records' monotonic clock stood at 0. */
  private long microsAtZero;

  /** Fails, with the reason, where eBPF is known not to work for this scope. */
  public EbpfSource(Scope scope, EventSink sink, ProcessTable processes) throws IOException {
    this.scope = scope;
    this.sink = sink.through(Via.EBPF);
    this.processes = processes;
    try {
      requireSupport();
      this.types = filesystemTypesOf(scope.paths());
      this.probes = new Probes();
      this.targets = new Targets(scope.paths(), probes, this.sink);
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
      probes.load(Hooks.choose(types, scope.operations()::contains), this::onRecord);
      targets.start();
      warnOfUnknownTypes(MountTable.own());
    } catch (ErrnoException e) {
      probes.unload();
      throw setupFailed(e);
    }
    if (processes.wantsIdentity()) {
      processes.follow();
    }
    if (!probes.unseen().isEmpty()) {
      sink.warn(
          "this kernel lacks hooks that whofs knows, so it will not see: "
              + String.join("; ", probes.unseen()));
    }
    Threads.start("whofs-trace", this::run);
    Threads.start(
        "whofs-links",
        () -> {
          targets.watchLinkedFiles();
          ready.countDown();
        });
  }

  @Override
  public boolean awaitReady(Duration timeout) {
    return Threads.await(ready, timeout);
  }

  @Override
  public void stop() {
    stopAt = System.nanoTime();
    if (!Threads.await(stopped, STOP_TIMEOUT)) {
      sink.gap(1);
    }
  }

  private static Unavailable setupFailed(ErrnoException cause) {
    return new Unavailable("the paths cannot be handed to the kernel (" + cause.getMessage() + ")");
  }

  /**
   * Returns the types of the filesystems that the paths resolve to or through, and of those mounted
   * below the paths.
   */
  private static Set<String> filesystemTypesOf(List<String> paths)
      throws Unavailable, ErrnoException {
    MountTable table = MountTable.own();
    Set<String> types = new LinkedHashSet<>();
    for (String path : paths) {
      WatchTarget.ResolvedPath resolved = WatchTarget.resolve(path);
      MountTable.Mount mount = table.containing(resolved.realPath());
      if (mount == null || !Hooks.knows(mount.type())) {
        throw new Unavailable("it has no hooks for the filesystem of " + escape(path));
      }
      types.add(mount.type());
      table.below(resolved.realPath()).forEach(each -> types.add(each.type()));
      resolved.links().stream()
          .map(link -> table.containing(link.directory()))
          .filter(Objects::nonNull)
          .forEach(each -> types.add(each.type()));
    }
    return types;
  }

  private static void requireSupport() throws Unavailable, ErrnoException {
    if (!Probes.isBuilt()) {
      throw new Unavailable("this whofs was built without clang and libbpf-dev");
    }
    if (!Posix.isRoot()) {
      throw new Unavailable("it needs root");
    }
    if (!ProcessEvents.isInFirstPidNamespace()) {
      throw new Unavailable("this is a container, whose pids are not the kernel's");
    }
    if (!new File(TYPES_FILE).exists()) {
      throw new Unavailable("the kernel has no BTF at " + TYPES_FILE);
    }
    if (!NativeFunction.isInstalled(Libbpf.LIBRARY)) {
      throw new Unavailable("libbpf is not installed (apt install libbpf1)");
    }
  }

  private void run() {
    long checkedAt = System.nanoTime();
    boolean last = false;
    while (!last) {
      long start = System.nanoTime();
      microsAtZero = Event.now() - start / 1000;
      processes.catchUp();
      boolean drained = probes.consume();
      processes.tidy((drained ? start : lastTime) - CHECK_INTERVAL);
      last = (drained ? start : lastTime) >= stopAt;
      if (start - checkedAt > CHECK_INTERVAL || last) {
        checkedAt = start;
        checkForGaps();
        targets.retireFilesBefore(drained ? start : lastTime);
      }
      Fd changes = processes.fd();
      if (drained && !last) {
        Io.await(POLL_TIMEOUT, Io.POLLIN, probes.fd(), changes == null ? probes.fd() : changes);
      }
    }
    stopped.countDown();
  }

  private void checkForGaps() {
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
    MountTable table = targets.tracker().pollMounts();
    if (table != null) {
      targets.mountsChanged(table);
      warnOfUnknownTypes(table);
      sink.gap(1);
    }
    targets.follow();
  }

  private void warnOfUnknownTypes(MountTable table) {
    List<String> points =
        targets.tracker().trees().stream()
            .flatMap(tree -> table.below(tree).stream())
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
      if (record.kind() == TraceRecord.Kind.CGROUP) {
        String path = record.path(0).below();
        cgroups.put(record.cgroup(), path.isEmpty() ? "/" : path);
      } else {
        deliver(record);
      }
    } catch (RuntimeException e) {
      sink.fault(e);
      sink.gap(1);
    }
  }

  private void deliver(TraceRecord record) {
    lastTime = record.time();
    TraceRecord.Kind kind = record.kind();
    TraceRecord.KernelPath first = record.path(0);
    TraceRecord.KernelPath second =
        kind == TraceRecord.Kind.RENAME || kind == TraceRecord.Kind.LINK ? record.path(1) : null;
    String path = targets.pathOf(first, record.device());
    String other = second == null ? null : targets.pathOf(second, record.device());
    if (path != null && kind == TraceRecord.Kind.REFUSED_OPEN) {
      path = Decoder.pathOfRefused(record, path);
    }
    if (!targets.isWanted(first, path)
        && (second == null
            || !(targets.isWanted(second, other)
                || targets.isFollowedAs(record.followed(), path)))) {
      return;
    }
    Caller caller = callerOf(record.task(), record.time());
    for (Event.Builder event :
        Decoder.decode(record, Objects.requireNonNullElse(path, "/?"), other)) {
      sink.event(event, microsAtZero + record.time() / 1000, caller);
    }
    if (record.result() == 0 && kind.changesNames()) {
      updateNames(record, path, other);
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

  private Caller callerOf(TraceRecord.Task task, long time) {
    if (processes.isServer(task.pid())) {
      return Caller.UNKNOWN;
    }
    CachedCaller known = callersByThread.get(task.tid());
    if (known == null || !known.task().equals(task) || time - known.time() > MAX_CALLER_AGE) {
      Identity identity = processes.wantsIdentity() ? identityOf(task, time) : null;
      Caller caller =
          new Caller(task.pid(), task.tid(), task.comm(), task.uid(), task.gid(), identity);
      known = new CachedCaller(task, caller, time);
      callersByThread.put(task.tid(), known);
    }
    return known.caller();
  }

  private Identity identityOf(TraceRecord.Task task, long time) {
    Identity known =
        Objects.requireNonNullElse(
            processes.identityAt(task.pid(), time, task.comm(), task.parent()), Identity.NONE);
    return Identities.withTracedFields(
        known, task.parent(), cgroups.getOrDefault(task.cgroup(), "/"), task.login());
  }
}
