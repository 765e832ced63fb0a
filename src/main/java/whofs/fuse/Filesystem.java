package whofs.fuse;

import java.time.Duration;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import whofs.backing.BackingTree;
import whofs.error.Debug;
import whofs.error.UserError;
import whofs.event.Event;
import whofs.fuse.bridge.Bridge;
import whofs.fuse.bridge.Session;
import whofs.fuse.locks.Locks;
import whofs.fuse.nodes.Handles;
import whofs.fuse.nodes.Locator;
import whofs.fuse.nodes.NodeTable;
import whofs.fuse.nodes.Refresher;
import whofs.fuse.ops.Operations;
import whofs.fuse.ops.Settings;
import whofs.fuse.ops.Sharing;
import whofs.fuse.request.Reporter;
import whofs.fuse.sharing.Bypasses;
import whofs.fuse.sharing.DataPaths;
import whofs.fuse.sharing.InotifyForwarder;
import whofs.fuse.sharing.MountContext;
import whofs.fuse.sharing.Passthrough;
import whofs.fuse.wire.Caching;
import whofs.fuse.wire.Device;
import whofs.fuse.wire.Handshake;
import whofs.fuse.workers.Workers;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Threads;

/** The passthrough filesystem, mounted through jnr-fuse. */
public final class Filesystem {
  private static final Duration TIDY_INTERVAL = Duration.ofMillis(250);

  private final BackingTree tree;
  private final Reporter reporter;
  private final boolean logsOpenFlags;
  private final NodeTable nodes;
  private final Session session = new Session();
  private volatile @Nullable Bypasses bypasses;
  private volatile @Nullable Operations operations;
  private volatile @Nullable Device connected;
  private volatile boolean sharesMappings;

  public Filesystem(BackingTree tree, Reporter reporter, boolean logsOpenFlags)
      throws ErrnoException {
    this.tree = tree;
    this.reporter = reporter;
    this.logsOpenFlags = logsOpenFlags;
    this.nodes = new NodeTable(tree.root().stat());
  }

  /** What is wrong with this machine's libfuse, and the cure; null if nothing is. */
  public static @Nullable String libraryProblem() {
    return Session.libraryProblem();
  }

  /**
   * Mounts, and serves until the mount is gone and its last file closed. Returns false if libfuse
   * could not mount; it has then said why on stderr.
   */
  public boolean serve(
      Fd mountPoint, List<String> options, MountContext context, Runnable whenServing) {
    return session.mount(
        mountPoint, options, connection -> serve(connection, options, context, whenServing));
  }

  /** Takes each event that bypassed the mount. */
  public void noticeBypass(Event event) {
    ifServing(serving -> serving.notice(event));
  }

  /** Takes the device number that the mount has got. */
  public void mountedAs(long device) {
    ifServing(each -> each.mountedAs(device));
    Operations serving = operations;
    if (serving != null) {
      serving.pruner().mountedAs(device);
    }
  }

  /** Call it before the mount is detached. */
  public void beginDraining() {
    ifServing(Bypasses::beginDraining);
  }

  /** Logs what it has noticed but not yet reported. */
  public void finishLog() {
    Operations serving = operations;
    if (serving != null) {
      serving.refusals().settleQuietThreads();
    }
    ifServing(Bypasses::finishLog);
  }

  /** Whether mappings are the real file's pages. It is known once the mount serves. */
  public boolean sharesMappings() {
    return sharesMappings;
  }

  /** Until then, no other filesystem can have the mount's device number. */
  public boolean isDisconnected() {
    Device device = connected;
    return device == null || device.isDisconnected();
  }

  private void ifServing(Consumer<Bypasses> action) {
    Bypasses serving = bypasses;
    if (serving != null) {
      action.accept(serving);
    }
  }

  private void serve(
      Session.Connection connection,
      List<String> options,
      MountContext context,
      Runnable whenServing) {
    Caching caching = Caching.of(options);
    Settings settings = Settings.of(options, logsOpenFlags);
    Device device = connection.device();
    Handshake handshake = connection.handshake();
    if (!handshake.complete(device, Passthrough.stackDepth(tree, handshake))) {
      device.abandon();
      throw UserError.failed(
          "this kernel's FUSE cannot check ACLs; use Linux 4.11 or later, or 'whofs watch'");
    }
    connected = device;
    if (!handshake.canMapDirectFiles()) {
      reporter.warn(
          "before Linux 6.6, files open for reading and writing use the page cache: their writes are slower, and cached reads are not logged");
    }
    Debug.note("the kernel speaks FUSE 7." + handshake.kernelMinor() + "; " + caching);
    Passthrough passthrough = new Passthrough(device, tree, handshake);
    sharesMappings = passthrough.isAvailable();
    Handles handles = new Handles(nodes);
    DataPaths.Rules rules =
        new DataPaths.Rules(handshake.canMapDirectFiles(), settings.alwaysDirect());
    Sharing sharing =
        new Sharing(
            new Locks(device),
            new DataPaths(tree, nodes, passthrough, context, rules),
            new InotifyForwarder(tree.path(), handles));
    Operations operations =
        Operations.on(tree, nodes, handles, device, handshake, settings, sharing, reporter);
    this.operations = operations;
    Bridge bridge = new Bridge(connection, nodes, handles, operations, reporter, caching, settings);
    Workers workers =
        new Workers(device, bridge::serve, sharing.locks()::interrupt, reporter::warn);
    bypasses =
        new Bypasses(
            tree,
            new Locator(tree, nodes),
            handles,
            new Refresher(device),
            sharing.forwarder(),
            sharing.paths());
    workers.start();
    whenServing.run();
    try {
      Threads.runRestarting(() -> tidyUntilEnd(workers, operations));
    } catch (RuntimeException | Error e) {
      // Returning would end the connection under the applications that still have files open.
      Threads.reportDeath(e);
      while (!workers.serveFor(TIDY_INTERVAL)) {
        // The workers go on by themselves.
      }
    }
    // A stalled log can keep this process for minutes, and the number goes to the next filesystem.
    mountedAs(-1);
  }

  private void tidyUntilEnd(Workers workers, Operations operations) {
    while (!workers.serveFor(TIDY_INTERVAL)) {
      nodes.releaseOldPins();
      reporter.forgetIdleCallers();
      operations.refusals().settleQuietThreads();
      operations.descriptors().rereadLimit();
      ifServing(Bypasses::refreshPages);
    }
  }
}
