package whofs.fuse;

import java.time.Duration;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import whofs.backing.BackingTree;
import whofs.error.Debug;
import whofs.error.UserError;
import whofs.fuse.bridge.Bridge;
import whofs.fuse.bridge.Session;
import whofs.fuse.cache.PageCache;
import whofs.fuse.locks.Locks;
import whofs.fuse.nodes.Handles;
import whofs.fuse.nodes.Locator;
import whofs.fuse.nodes.NodeTable;
import whofs.fuse.nodes.Pruner;
import whofs.fuse.ops.DescriptorBudget;
import whofs.fuse.ops.Operations;
import whofs.fuse.ops.Settings;
import whofs.fuse.refusals.Refusals;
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
import whofs.source.EventSink;

/**
 * The filesystem behind one FUSE connection. This class builds the parts, starts their threads and
 * does their periodic housekeeping.
 */
public final class Filesystem {
  private static final Duration HOUSEKEEPING_INTERVAL = Duration.ofMillis(250);

  private final MountContext context;
  private final Device device;
  private final boolean sharesMappings;
  private final Operations.Parts parts;
  private final Refusals refusals;
  private final Bypasses bypasses;
  private final Workers workers;

  /**
   * Mounts through jnr-fuse, and serves until the mount is gone and its last file closed. If
   * libfuse cannot mount, it says why on stderr, and this returns without calling {@code
   * whenServing}.
   */
  public static void serve(
      Fd mountPoint,
      List<String> options,
      BackingTree tree,
      MountContext context,
      Consumer<Filesystem> whenServing) {
    new Session()
        .mount(
            mountPoint,
            options,
            connection -> {
              completeHandshake(connection, tree, context.sink());
              Filesystem filesystem = new Filesystem(connection, options, tree, context);
              filesystem.start();
              whenServing.accept(filesystem);
              filesystem.run();
            });
  }

  /** What is wrong with this machine's libfuse, and the cure; null if nothing is. */
  public static @Nullable String libraryProblem() {
    return Session.libraryProblem();
  }

  /** Loads the classes of jnr-fuse that a mount needs, for the archive that makes a start fast. */
  public static void loadClasses() {
    if (libraryProblem() == null) {
      new Session();
    }
  }

  private static void completeHandshake(
      Session.Connection connection, BackingTree tree, EventSink sink) {
    Handshake handshake = connection.handshake();
    if (!handshake.complete(connection.device(), Passthrough.stackDepth(tree, handshake))) {
      connection.device().abandon();
      throw UserError.failed(
          "this kernel's FUSE cannot check ACLs; use Linux 4.11 or later, or 'whofs watch'");
    }
    if (!handshake.canMapDirectFiles()) {
      sink.warn(
          "before Linux 6.6, files open for reading and writing use the page cache: their writes are slower, and cached reads are not logged");
    }
  }

  private Filesystem(
      Session.Connection connection, List<String> options, BackingTree tree, MountContext context)
      throws ErrnoException {
    this.context = context;
    this.device = connection.device();
    Handshake handshake = connection.handshake();
    Caching caching = Caching.of(options);
    Settings settings = Settings.of(options, context.logsOpenFlags());
    Debug.note("the kernel speaks FUSE 7." + handshake.kernelMinor() + "; " + caching);
    Passthrough passthrough = new Passthrough(device, tree, handshake);
    this.sharesMappings = passthrough.isAvailable();
    NodeTable nodes = new NodeTable(tree.root().stat());
    Handles handles = new Handles(nodes);
    Locator locator = new Locator(tree, nodes);
    DataPaths dataPaths =
        new DataPaths(tree, nodes, passthrough, context, handshake, settings.alwaysDirect());
    this.parts =
        new Operations.Parts(
            tree,
            device,
            settings,
            locator,
            nodes,
            handles,
            new PageCache(device, handshake),
            dataPaths,
            new Locks(device),
            new InotifyForwarder(tree.path(), handles),
            new Pruner(nodes, device, handshake, tree.path()),
            new DescriptorBudget(handles, context.sink()));
    Reporter reporter = new Reporter(context.callers(), context.sink(), context.logHasRoom());
    this.refusals = new Refusals(tree.volumes(), locator, reporter, handshake);
    this.bypasses =
        new Bypasses(tree, locator, handles, parts.pages(), parts.forwarder(), dataPaths);
    Bridge bridge = new Bridge(connection, parts, refusals, reporter, caching);
    this.workers =
        new Workers(device, bridge::serve, parts.locks()::interrupt, context.sink()::warn);
  }

  /** Records the device number that the kernel gave the mount, or -1 once the mount is gone. */
  public void mountedAs(long number) {
    bypasses.mountedAs(number);
    parts.pruner().mountedAs(number);
  }

  /**
   * Prepares to serve the files that stay open after a lazy unmount. Call it before the mount is
   * detached.
   */
  public void beginDraining() {
    bypasses.beginDraining();
  }

  /**
   * Logs the refusals and the stores to shared mappings that have been noticed but not yet
   * reported.
   */
  public void finishLog() {
    refusals.logForQuietThreads();
    parts.dataPaths().mappings().stores().stop();
  }

  /**
   * Whether FUSE passthrough works, so that a mapping through the mount uses the real file's pages.
   */
  public boolean sharesMappings() {
    return sharesMappings;
  }

  /**
   * Whether the kernel has ended the connection. Until it has, no other filesystem can have the
   * mount's device number.
   */
  public boolean isDisconnected() {
    return device.isDisconnected();
  }

  private void start() {
    parts.forwarder().start();
    parts.locks().start();
    parts.pages().start();
    parts.pruner().start();
    parts.dataPaths().mappings().stores().start();
    context.beneath().reportTo(bypasses);
    workers.start();
  }

  private void run() {
    try {
      Threads.runRestarting(this::runHousekeeping);
    } catch (RuntimeException | Error e) {
      // Returning would end the connection under the applications that still have files open.
      Threads.reportDeath(e);
      while (!workers.serveFor(HOUSEKEEPING_INTERVAL)) {
        // The workers go on by themselves.
      }
    }
    // Forget the device number: a stalled log can keep this process alive for minutes, and the
    // kernel reuses the number for the next filesystem.
    mountedAs(-1);
  }

  private void runHousekeeping() {
    while (!workers.serveFor(HOUSEKEEPING_INTERVAL)) {
      parts.nodes().releaseOldPins();
      parts.descriptors().rereadLimit();
      context.callers().forgetIdle();
      refusals.logForQuietThreads();
      bypasses.refreshPages();
    }
  }
}
