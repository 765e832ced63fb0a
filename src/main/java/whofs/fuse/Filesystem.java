package whofs.fuse;

import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import jnr.ffi.Pointer;
import org.jspecify.annotations.Nullable;
import ru.serce.jnrfuse.FuseException;
import ru.serce.jnrfuse.FuseStubFS;
import whofs.backing.BackingTree;
import whofs.error.UserError;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.NativeFunction;

/** The passthrough filesystem, mounted through jnr-fuse. */
public final class Filesystem {
  /**
   * Every path walk reaches the server and refreshes the attributes. They then last for one clock
   * tick, just long enough for the permission check that follows.
   */
  private static final String OPTIONS =
      "nonempty,default_permissions,use_ino,hard_remove,entry_timeout=0,negative_timeout=0,attr_timeout=0.001";

  private final Reporter reporter;
  private final Nodes nodes;
  private final Handles handles;
  private final Kernel kernel = new Kernel();
  private final Binding binding;
  private Runnable onServing = () -> {};
  private @Nullable Exception failure;

  public Filesystem(BackingTree tree, Reporter reporter) throws ErrnoException {
    this.reporter = reporter;
    this.nodes = new Nodes(tree.root().stat());
    this.handles = new Handles(nodes);
    this.binding = new Binding();
    CallbackTable table = binding.callbacks();
    Resolver resolver = new Resolver(tree, nodes);
    new AttributeOperations(tree, nodes, handles, resolver).register(table);
    new XattrOperations(resolver).register(table);
    new NameOperations(tree, nodes, resolver, kernel).register(table);
    new FileOperations(tree, nodes, handles, resolver, kernel).register(table);
    new DirectoryOperations(tree, nodes, handles, resolver).register(table);
  }

  public static boolean isLibraryInstalled() {
    return NativeFunction.isInstalled(Libfuse.LIBRARY);
  }

  /**
   * Mounts, and serves until the mount is gone and its last file closed. Returns false if libfuse
   * could not mount; it has then said why on stderr.
   */
  public boolean serve(Fd mountPoint, List<String> options, Runnable whenServing) {
    onServing = whenServing;
    List<String> all = new ArrayList<>(List.of(OPTIONS));
    all.addAll(options);
    try {
      // libfuse resolves the link, and so gets a name that a Java path could not carry.
      binding.mount(
          Path.of(mountPoint.procPath()),
          true,
          false,
          new String[] {"-s", "-o", String.join(",", all)});
    } catch (FuseException e) {
      return false;
    }
    if (failure != null) {
      throw failure instanceof UserError refusal ? refusal : new IllegalStateException(failure);
    }
    return true;
  }

  /** Lets go of descriptors that were kept for a moment. Call it a few times a second. */
  public void tidy() {
    nodes.releaseOldPins();
    reporter.forgetIdleCallers();
  }

  private void run(Libfuse libfuse, Handshake handshake)
      throws ErrnoException, InterruptedException {
    Device device = new Device(libfuse.device());
    kernel.connect(device, handshake);
    Replies replies =
        new Replies(device, nodes, handles, new Pruner(nodes, device, handshake), reporter);
    Workers workers =
        new Workers(
            device, new Dispatcher(libfuse, device, nodes, handles, replies, reporter), reporter);
    if (!handshake.complete(device)) {
      device.abandon();
      throw UserError.failed(
          "this kernel's FUSE cannot check ACLs; use Linux 4.11 or later, or 'whofs watch'");
    }
    if (!handshake.canMapDirectFiles()) {
      reporter.warn(
          "before Linux 6.6, files open for reading and writing use the page cache: their writes are slower, and cached reads are not logged");
    }
    onServing.run();
    workers.serve();
  }

  private final class Binding extends FuseStubFS {
    CallbackTable callbacks() {
      return new CallbackTable(fuseOperations, reporter);
    }

    /** Returns only when the mount has ended: whofs's workers serve it, not libfuse's loop. */
    @Override
    public @Nullable Pointer init(Pointer connInfo) {
      Libfuse libfuse = new Libfuse(getContext().fuse.get().address());
      try {
        run(libfuse, Handshake.of(connInfo.address()));
      } catch (ErrnoException | InterruptedException | RuntimeException e) {
        failure = e;
      } finally {
        libfuse.exit();
      }
      return null;
    }

    /** jnr-fuse's shutdown hook calls this. By then the path may be someone else's mount. */
    @Override
    public void umount() {}

    @Override
    protected String getFSName() {
      return "whofs";
    }
  }
}
