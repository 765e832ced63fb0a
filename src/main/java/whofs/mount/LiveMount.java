package whofs.mount;

import static whofs.text.Escapes.escape;

import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import whofs.backing.BackingTree;
import whofs.error.Debug;
import whofs.error.UserError;
import whofs.fuse.Filesystem;
import whofs.fuse.sharing.MountContext;
import whofs.holders.Holder;
import whofs.holders.MountWatchers;
import whofs.holders.ServedMount;
import whofs.linux.Attributes;
import whofs.linux.BareStat;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.Io;
import whofs.linux.MountTable;
import whofs.linux.MountTable.Mount;
import whofs.linux.Mounts;
import whofs.linux.Posix;
import whofs.linux.Threads;
import whofs.linux.UnixSockets;

/**
 * A running mount. The mount is first attached, then draining (detached, but still serving its open
 * files), and then ended.
 */
public final class LiveMount {
  private static final int MAX_STDERR_BYTES = 1024;
  private static final Duration PROBE_TIME = Duration.ofSeconds(3);
  private static final String START_LOCK = "@whofs-starting";
  private static final Duration START_LOCK_PAUSE = Duration.ofMillis(10);
  private static final int START_LOCK_ATTEMPTS = 300;

  private final Filesystem filesystem;
  private final BackingTree tree;
  private final Mount mount;
  private final CountDownLatch ended;
  private final CrashGuard guard;
  private final Consumer<String> warnings;
  private final List<Mount> kernelInterfaces;
  private volatile boolean attached = true;
  private volatile List<Holder> lastWatchers = List.of();

  private LiveMount(
      Filesystem filesystem,
      BackingTree tree,
      Mount mount,
      List<Mount> kernelInterfaces,
      CountDownLatch ended,
      Consumer<String> warnings,
      CrashGuard guard) {
    this.filesystem = filesystem;
    this.tree = tree;
    this.warnings = warnings;
    this.mount = mount;
    this.kernelInterfaces = kernelInterfaces;
    this.ended = ended;
    this.guard = guard;
  }

  /**
   * Mounts over the tree, and returns once the mount has answered a request. {@code onGone} runs
   * when anyone removes the mount, even whofs.
   */
  static LiveMount start(
      MountContext context, BackingTree tree, MountOptions options, Runnable onGone)
      throws ErrnoException {
    Consumer<String> warnings = context.sink()::warn;
    Filesystem filesystem;
    List<String> arguments =
        options.forMount(tree.path(), MountTable.own(), Posix.isRoot(), warnings);
    Mount real = MountTable.own().containing(tree.path());
    Debug.note("mounting " + tree.path() + " with " + String.join(",", arguments));
    CountDownLatch ended = new CountDownLatch(1);
    Mount mount;
    MountCopies interfaces =
        MountCopies.ofKernelInterfaces(tree.path(), MountTable.own(), warnings);
    if (arguments.contains("noatime") && tree.isPrivateCopy()) {
      Mounts.setNoatime(tree.root());
    }
    Fd lock = takeStartLock();
    try (lock) {
      Preflight.refuseOverlap(tree.path(), MountTable.own());
      filesystem = mountAndServe(context, tree, arguments, ended);
      mount = MountTable.own().containing(tree.path());
    }
    if (mount == null || !mount.isWhofs()) {
      throw UserError.failed(
          "the mount on " + escape(tree.path()) + " vanished at once; find what unmounts it");
    }
    filesystem.mountedAs(mount.device());
    try (interfaces) {
      if (real != null && real.options().contains("nosymfollow")) {
        // libfuse does not know nosymfollow, so the option is set after mounting.
        Mounts.forbidSymlinks(tree.path());
      }
      Fd.CWD.stat(tree.path());
      List<Mount> onTop = interfaces.attachAndList();
      CrashGuard guard = CrashGuard.start(mount);
      LiveMount live = new LiveMount(filesystem, tree, mount, onTop, ended, warnings, guard);
      Threads.startRestarting("whofs-mounts", () -> live.awaitRemoval(onGone));
      return live;
    } catch (ErrnoException e) {
      Detacher.detach(mount);
      throw UserError.failed(
          "the mount on "
              + escape(tree.path())
              + " does not work: "
              + e.getMessage()
              + "; try 'whofs watch'");
    } catch (UserError e) {
      Detacher.detach(mount);
      throw e;
    }
  }

  /**
   * Takes a lock that makes servers mount one at a time, so that two cannot cover the same
   * directory. The lock is an abstract socket name, which any user can bind. Therefore the wait is
   * bounded: after the last attempt this method returns null, and the mount goes ahead.
   */
  private static @Nullable Fd takeStartLock() {
    for (int attempt = 0; attempt < START_LOCK_ATTEMPTS; attempt++) {
      try {
        return UnixSockets.listen(START_LOCK);
      } catch (ErrnoException e) {
        Threads.pause(START_LOCK_PAUSE);
      }
    }
    return null;
  }

  private static Filesystem mountAndServe(
      MountContext context, BackingTree tree, List<String> options, CountDownLatch ended)
      throws ErrnoException {
    String path = tree.path();
    CompletableFuture<Optional<Filesystem>> serving = new CompletableFuture<>();
    // libfuse and fusermount explain a failure on stderr. The text is captured and becomes part of
    // whofs's own error message.
    try (Fd point = Fd.CWD.open(path, Flags.O_PATH);
        Fd stderr = Fd.STDERR.duplicate();
        Fd captured = Fd.inMemory()) {
      captured.replace(Fd.STDERR);
      Threads.start(
          "whofs-session",
          () -> {
            try {
              Filesystem.serve(
                  point, options, tree, context, it -> serving.complete(Optional.of(it)));
              serving.complete(Optional.empty());
            } catch (RuntimeException | Error e) {
              if (!serving.completeExceptionally(e)) {
                // The mount had begun to serve, so only the thread's owner is left to report this.
                throw e;
              }
            } finally {
              ended.countDown();
            }
          });
      try {
        if (serving.join().isEmpty()) {
          String output = Io.readStart(captured, MAX_STDERR_BYTES);
          String cause = escape(output.lines().findFirst().orElse("libfuse gave no reason"));
          throw UserError.failed(
              "cannot mount over "
                  + escape(path)
                  + ": "
                  + cause
                  + "; use sudo (a container needs CAP_SYS_ADMIN), or 'whofs watch'");
        }
        return serving.join().orElseThrow();
      } catch (CompletionException e) {
        throw e.getCause() instanceof UserError refusal ? refusal : e;
      } finally {
        stderr.replace(Fd.STDERR);
      }
    }
  }

  /**
   * Runs {@code onGone} once the mount has left mountinfo. The FUSE connection does not report a
   * lazy unmount by someone else, but mountinfo signals every change with POLLPRI.
   */
  private void awaitRemoval(Runnable onGone) {
    try (Fd table = Fd.CWD.open(MountTable.OWN_FILE, Flags.O_RDONLY)) {
      while (MountTable.own().now(mount) != null) {
        Io.await(Duration.ofDays(1), Io.POLLPRI, table);
      }
      onGone.run();
    } catch (ErrnoException e) {
      // Out of descriptors, most likely. The end of the connection is noticed all the same.
    }
  }

  /**
   * Detaches the mount, which uncovers the real directory. The method may be called again, also
   * after a failure.
   */
  synchronized void detach() {
    if (!attached) {
      return;
    }
    filesystem.beginDraining();
    Mount current = currentEntry();
    // Holds the root open. An idle mount would otherwise end at once, and its inotify watches with
    // it, before the watchers could be listed.
    try (Fd root = current == null ? null : openRoot(current)) {
      boolean isOwn = !filesystem.isDisconnected() || (root != null && isDead(root));
      if (current != null && isOwn) {
        try (MountCopies later = MountCopies.ofMountsInside(current, kernelInterfaces, warnings)) {
          Detacher.detach(current);
          later.attach();
        }
      } else if (current != null && root == null && current.point().equals(mount.point())) {
        warnings.accept(
            "a dead mount may remain on "
                + escape(mount.point())
                + ", under another; remove that, then run 'whofs unmount'");
      }
      guard.dismiss();
      attached = false;
      if (root != null && isOwn) {
        lastWatchers = MountWatchers.of(served());
      }
    }
  }

  /**
   * Returns the mount's current entry in mountinfo. Null if someone else has removed the mount,
   * unless a later mount has reused its id and device number.
   */
  private @Nullable Mount currentEntry() {
    try {
      return MountTable.own().now(mount);
    } catch (ErrnoException e) {
      // Detaching reads the same table, and reports the failure.
      return mount;
    }
  }

  /**
   * Opens the mount's root with O_PATH, which sends no request to the server. Returns null if
   * another mount covers the root.
   */
  private static @Nullable Fd openRoot(Mount current) {
    return BareStat.locateOn(current.device(), current.point());
  }

  /**
   * Whether statfs on the root fails with ENOTCONN, as it does at once after the connection has
   * been aborted. A mount that answers or blocks belongs to another server.
   */
  private static boolean isDead(Fd root) {
    AtomicBoolean dead = new AtomicBoolean();
    CountDownLatch answered = new CountDownLatch(1);
    Fd shared = root.share();
    Runnable probe =
        () -> {
          try (shared) {
            Attributes.filesystemId(shared);
          } catch (ErrnoException e) {
            dead.set(e.is(Errno.ENOTCONN));
          }
          answered.countDown();
        };
    if (!Threads.tryStartTask("whofs-probe", probe)) {
      probe.run();
    }
    return Threads.await(answered, PROBE_TIME) && dead.get();
  }

  /** The processes that watched the mount with inotify when {@link #detach} removed it. */
  public List<Holder> lastWatchers() {
    return lastWatchers;
  }

  /**
   * The mount points of the kernel interfaces, such as procfs, that are attached on top of the
   * mount and so are not logged.
   */
  public List<String> kernelInterfaces() {
    return kernelInterfaces.stream().map(Mount::point).toList();
  }

  public Filesystem filesystem() {
    return filesystem;
  }

  public boolean isAttached() {
    return attached;
  }

  /**
   * Waits for the FUSE connection to end, as it does when the last file on a detached mount is
   * closed. Returns false on timeout.
   */
  public boolean awaitEnd(Duration timeout) {
    return Threads.await(ended, timeout);
  }

  /** The mount's options, as mountinfo lists them. */
  public List<String> options() {
    return mount.options();
  }

  public ServedMount served() {
    return new ServedMount(tree.path(), mount.device(), Posix.pid(), tree.root().number());
  }
}
