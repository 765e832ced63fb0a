package whofs.fuse;

import java.time.Duration;
import java.util.List;
import org.jspecify.annotations.Nullable;
import whofs.backing.BackingTree;
import whofs.error.Debug;
import whofs.error.UserError;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.fuse.bridge.Bridge;
import whofs.fuse.bridge.Session;
import whofs.fuse.nodes.Handles;
import whofs.fuse.nodes.NodeTable;
import whofs.fuse.nodes.Refresher;
import whofs.fuse.ops.Operations;
import whofs.fuse.ops.Reporter;
import whofs.fuse.ops.Settings;
import whofs.fuse.wire.Caching;
import whofs.fuse.wire.Device;
import whofs.fuse.wire.Handshake;
import whofs.fuse.workers.Workers;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.text.PathNames;

/** The passthrough filesystem, mounted through jnr-fuse. */
public final class Filesystem {
  private static final Duration TIDY_INTERVAL = Duration.ofMillis(250);

  private final BackingTree tree;
  private final Reporter reporter;
  private final boolean logsOpenFlags;
  private final NodeTable nodes;
  private final Session session = new Session();
  private volatile @Nullable Refresher refresher;

  public Filesystem(BackingTree tree, Reporter reporter, boolean logsOpenFlags)
      throws ErrnoException {
    this.tree = tree;
    this.reporter = reporter;
    this.logsOpenFlags = logsOpenFlags;
    this.nodes = new NodeTable(tree.root().stat());
  }

  public static boolean isLibraryInstalled() {
    return Session.isLibraryInstalled();
  }

  /**
   * Mounts, and serves until the mount is gone and its last file closed. Returns false if libfuse
   * could not mount; it has then said why on stderr.
   */
  public boolean serve(Fd mountPoint, List<String> options, Runnable whenServing) {
    return session.mount(
        mountPoint, options, connection -> serve(connection, options, whenServing));
  }

  /** Takes each event that bypassed the mount. */
  public void noticeBypass(Event event) {
    Refresher connected = refresher;
    if (connected != null
        && event.op() == Operation.WRITE
        && PathNames.isWithin(event.path(), tree.path())) {
      connected.changedBeneath(PathNames.rebase(event.path(), tree.path(), "/"));
    }
  }

  private void serve(Session.Connection connection, List<String> options, Runnable whenServing) {
    Caching caching = Caching.of(options);
    Settings settings = Settings.of(options, logsOpenFlags);
    Device device = connection.device();
    Handshake handshake = connection.handshake();
    Handles handles = new Handles(nodes);
    Operations operations = Operations.on(tree, nodes, handles, device, handshake, settings);
    Bridge bridge = new Bridge(connection, nodes, handles, operations, reporter, caching);
    Workers workers = new Workers(device, bridge::serve, reporter::fault);
    if (!handshake.complete(device)) {
      device.abandon();
      throw UserError.failed(
          "this kernel's FUSE cannot check ACLs; use Linux 4.11 or later, or 'whofs watch'");
    }
    if (!handshake.canMapDirectFiles()) {
      reporter.warn(
          "before Linux 6.6, files open for reading and writing use the page cache: their writes are slower, and cached reads are not logged");
    }
    Debug.note("the kernel speaks FUSE 7." + handshake.kernelMinor() + "; " + caching);
    refresher = new Refresher(nodes, device);
    whenServing.run();
    while (!workers.serveFor(TIDY_INTERVAL)) {
      nodes.releaseOldPins();
      reporter.forgetIdleCallers();
    }
  }
}
