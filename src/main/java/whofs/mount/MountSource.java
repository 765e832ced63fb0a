package whofs.mount;

import java.time.Duration;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import whofs.backing.BackingTree;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.event.Via;
import whofs.fuse.sharing.MountContext;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Threads;
import whofs.process.ProcessTable;
import whofs.source.Capabilities;
import whofs.source.Capabilities.Fact;
import whofs.source.Capabilities.Support;
import whofs.source.EventSource;
import whofs.source.Scope;
import whofs.source.notify.NotifySource;
import whofs.text.PathNames;

/**
 * A mount as a source of events. A {@link NotifySource} also watches the real directory beneath the
 * mount, for the changes that bypass the mount.
 */
public final class MountSource implements EventSource {
  public static final Capabilities CAPABILITIES =
      new Capabilities(
          Via.FUSE,
          "a mount",
          Set.of(),
          Map.of(
              Operation.ACCESS, Operation.GETATTR,
              Operation.OPENDIR, Operation.READDIR,
              Operation.RELEASEDIR, Operation.READDIR),
          Map.of(
              Fact.MAPPED_WRITE,
              Support.SOMETIMES,
              Fact.SIZES,
              Support.SOMETIMES,
              Fact.READS,
              Support.SOMETIMES,
              Fact.MESSAGES,
              Support.NEVER));

  /** Time for the kernel to deliver the last releases and end an idle connection. */
  private static final Duration LAST_REQUESTS = Duration.ofMillis(150);

  /**
   * Room for the threads that a mount starts, its crash guard, and a few workers. The room is
   * checked first, since a start that ran out of threads would fail only after it had covered the
   * directory.
   */
  private static final int THREADS_TO_MOUNT = 17;

  private final BackingTree tree;
  private final MountOptions options;
  private final MountContext context;
  private final NotifySource bypasses;
  private final Runnable onGone;
  private @Nullable ErrnoException whyBypassesAreMissed;
  private volatile @Nullable LiveMount mount;

  /**
   * The scope's one path is the tree's top or a file in it. {@code onGone} runs when the mount is
   * removed, by anyone.
   */
  public MountSource(
      BackingTree tree,
      MountOptions options,
      Scope scope,
      MountContext context,
      ProcessTable processes,
      Runnable onGone)
      throws ErrnoException {
    this.tree = tree;
    this.options = options;
    this.context = context;
    this.onGone = onGone;
    // If the scope is one file, its directory is watched too: the other files there are also under
    // the mount, and can be renamed onto the file.
    Scope beneath =
        scope.changesIn(Stream.of(tree.path(), scope.paths().get(0)).distinct().toList());
    this.bypasses =
        new NotifySource(
            NotifySource.FANOTIFY, false, beneath, context.beneath(), context.sink(), processes);
  }

  @Override
  public Capabilities capabilities() {
    return CAPABILITIES;
  }

  @Override
  public void start() throws ErrnoException {
    try {
      bypasses.start();
      context.beneath().markWatched();
    } catch (ErrnoException e) {
      whyBypassesAreMissed = e;
    }
    Threads.requireRoomFor(THREADS_TO_MOUNT);
    mount = LiveMount.start(context, tree, options, onGone);
  }

  /**
   * Always true: the mount answers once {@link #start} has returned. Notifications of bypassing
   * changes stay queued in the kernel while the tree is walked.
   */
  @Override
  public boolean awaitReady(Duration timeout) {
    return true;
  }

  /** Detaches the mount, which uncovers the real directory, and finishes the log. */
  @Override
  public void stop() {
    mount().detach();
    if (whyBypassesAreMissed == null) {
      // The notify source keeps running, for processes that follow a file on the draining mount.
      bypasses.catchUp();
    }
    mount().awaitEnd(LAST_REQUESTS);
    mount().filesystem().finishLog();
  }

  @Override
  public long reportedUntil() {
    return whyBypassesAreMissed == null ? bypasses.reportedUntil() : Event.now();
  }

  @Override
  public Fd locate(String path) throws ErrnoException {
    if (!PathNames.isWithin(path, tree.path())) {
      throw new ErrnoException(Errno.ENOENT);
    }
    return tree.root().locate("." + PathNames.rebase(path, tree.path(), "/"));
  }

  @Override
  public boolean isGone() {
    return awaitDrained(Duration.ZERO);
  }

  @Override
  public boolean awaitDrained(Duration timeout) {
    return mount().awaitEnd(timeout);
  }

  public LiveMount mount() {
    return Objects.requireNonNull(mount, "it has been started");
  }

  /**
   * The error that kept fanotify from watching for bypassing changes; null if fanotify is in use.
   */
  public @Nullable ErrnoException whyBypassesAreMissed() {
    return whyBypassesAreMissed;
  }
}
