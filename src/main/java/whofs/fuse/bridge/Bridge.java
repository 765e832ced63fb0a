package whofs.fuse.bridge;

import java.time.Duration;
import org.jspecify.annotations.Nullable;
import whofs.fuse.nodes.Handle;
import whofs.fuse.nodes.Handle.DataPath;
import whofs.fuse.nodes.Node;
import whofs.fuse.nodes.NodeTable;
import whofs.fuse.ops.Operations;
import whofs.fuse.refusals.Refusals;
import whofs.fuse.request.Call;
import whofs.fuse.request.Outcome;
import whofs.fuse.request.PendingCloses;
import whofs.fuse.request.Reporter;
import whofs.fuse.wire.Caching;
import whofs.fuse.wire.Device;
import whofs.fuse.wire.Header;
import whofs.fuse.wire.Message;
import whofs.fuse.wire.Opcode;
import whofs.fuse.wire.Reply;
import whofs.fuse.workers.Job;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Posix;
import whofs.linux.Stat;

/**
 * Carries each request to its operation, and answers it.
 *
 * <p>libfuse decodes a request and calls jnr-fuse's table of callbacks, but libfuse's own table of
 * paths stays empty: every node id is replaced by the root's, and a callback returns an error
 * before libfuse would create a node. libfuse locks only nodes below the root, so it has nothing to
 * queue or deadlock on. The replies that carry nodes are therefore built here.
 *
 * <p>The reply to an ioctl is built here too. libfuse's reply carries a whole buffer that it never
 * cleared, even after a failure ({@code fuse_lib_ioctl}), and the kernel would copy that heap
 * memory out to the caller.
 */
public final class Bridge {
  private final Libfuse libfuse;
  private final Device device;
  private final Router router;
  private final Reporter reporter;
  private final PendingCloses closes;
  private final Refusals refusals;
  private final Caching caching;
  private final @Nullable AllowRoot allowRoot;
  private final Message openOfRoot = Message.openOfRoot();

  public Bridge(
      Session.Connection connection,
      Operations.Parts parts,
      Refusals refusals,
      Reporter reporter,
      Caching caching) {
    this.allowRoot = parts.settings().allowRoot() ? new AllowRoot(parts.nodes()) : null;
    this.libfuse = connection.libfuse();
    this.device = connection.device();
    this.router = new Router(parts.nodes(), parts.handles(), Operations.on(parts), refusals);
    this.reporter = reporter;
    this.closes = new PendingCloses(parts.nodes(), parts.tree().volumes());
    this.refusals = refusals;
    this.caching = caching;
  }

  public void serve(Message message, Job job) {
    try {
      // Log an earlier request's deferred event first, to keep the log in order. There is one only
      // if that request's worker was held up.
      reporter.completeDeferred();
      Call call = new Call(job, reporter, closes);
      if (job.isCancelled()) {
        device.answer(job.header().unique(), Errno.EINTR);
        return;
      }
      dispatch(message, job.header(), call);
      reporter.completeDeferred();
    } catch (RuntimeException | Error e) {
      reporter.fault(e);
      device.answer(job.header().unique(), Errno.EIO);
    }
  }

  private void dispatch(Message message, Header header, Call call) {
    LibfuseRequest request = new LibfuseRequest(router, reporter, call, header, message);
    try {
      if (allowRoot != null) {
        allowRoot.check(header);
      }
      refusals.beforeRequest(call, header);
      switch (header.opcode()) {
        case FORGET, BATCH_FORGET -> router.forget(message);
        case LOOKUP, GETATTR, SETATTR, MKNOD, MKDIR, SYMLINK, LINK, OPEN, IOCTL ->
            answer(header, call, request.capture(libfuse));
        case LOOKUP_SELF, LOOKUP_PARENT, RENAME2, LSEEK, STATX, GETLK, SETLK, SETLKW, UNSUPPORTED ->
            answer(header, call, withoutLibfuse(message, header, call));
        case CREATE -> answerCreation(header, call, request.capture(libfuse));
        case TMPFILE -> answerCreation(header, call, withoutLibfuse(message, header, call));
        default -> request.letReply(libfuse);
      }
    } catch (ErrnoException e) {
      device.reply(header.unique(), replyToFailure(header, e));
    }
  }

  private Outcome withoutLibfuse(Message message, Header header, Call call) throws ErrnoException {
    return call.perform(() -> router.withoutCallback(call, header, message));
  }

  private void answerCreation(Header header, Call call, Outcome created) {
    // libfuse aborts on a RELEASE unless it has counted an open, so send it a dummy OPEN.
    libfuse.process(openOfRoot, libfuse.mutedChannel());
    answer(header, call, created);
  }

  private void answer(Header header, Call call, Outcome outcome) {
    if (outcome instanceof Outcome.Pending) {
      return;
    }
    if (!device.reply(header.unique(), add(outcome, Reply.success()))) {
      router.undo(call, outcome);
    } else if (outcome instanceof Outcome.Opened opened) {
      opened.handle().markAnswered();
    } else if (outcome instanceof Outcome.Created created) {
      created.opened().handle().markAnswered();
    }
  }

  private Reply replyToFailure(Header header, ErrnoException failure) {
    boolean cachesMiss =
        header.opcode() == Opcode.LOOKUP
            && failure.is(Errno.ENOENT)
            && !caching.missingNames().isZero();
    return cachesMiss
        ? Reply.success().noEntry(caching.missingNames())
        : Reply.failure(failure.errno());
  }

  private Reply add(Outcome outcome, Reply reply) {
    if (outcome instanceof Outcome.Entry entry) {
      Outcome.Attr status = entry.status();
      return reply.entry(
          entry.node().id(),
          status.file(),
          status.inode(),
          caching.names(),
          attributeTimeout(status));
    }
    if (outcome instanceof Outcome.Attr status) {
      return reply.attributes(status.file(), status.inode(), attributeTimeout(status));
    }
    if (outcome instanceof Outcome.Opened opened) {
      Handle handle = opened.handle();
      return reply.opened(handle.number(), flagsOf(handle), handle.backing().id());
    }
    if (outcome instanceof Outcome.Statx extended) {
      Outcome.Attr status = extended.status();
      return reply.statx(status.file(), status.inode(), attributeTimeout(status));
    }
    if (outcome instanceof Outcome.IoctlOutput output) {
      return reply.ioctl(output.bytes());
    }
    if (outcome instanceof Outcome.Lock lock) {
      return reply.lock(lock.range(), lock.pid());
    }
    if (outcome instanceof Outcome.Created created) {
      return add(created.opened(), add(created.entry(), reply));
    }
    return outcome instanceof Outcome.Position position ? reply.position(position.offset()) : reply;
  }

  /**
   * How long the kernel may cache these attributes.
   *
   * <p>A file with several links is never cached: its names cannot always share a node, so a change
   * through one name would leave another stale.
   *
   * <p>Under allow_root a directory is never cached, so that each path walk sends a GETATTR, where
   * other users are refused. Refusing the LOOKUP would be too late, since the kernel then
   * invalidates the dentry for everyone.
   */
  private Duration attributeTimeout(Outcome.Attr status) {
    Stat stat = status.file().stat();
    boolean mustRevalidate = stat.isDirectory() ? allowRoot != null : stat.links() > 1;
    return mustRevalidate || !status.cacheable() ? Duration.ZERO : caching.attributes();
  }

  private int flagsOf(Handle handle) {
    int pages = caching.keepPages() ? Reply.FOPEN_KEEP_CACHE : 0;
    return (handle.dataPath() == DataPath.DIRECT ? Reply.FOPEN_DIRECT_IO : 0)
        | (handle.backing().exists() ? Reply.FOPEN_PASSTHROUGH : pages);
  }

  /**
   * Enforces the option {@code allow_root}. The kernel knows only {@code allow_other}, so the
   * server keeps the other users out.
   *
   * <p>A process that opens a file and then gives up root must still be able to use the file.
   * libfuse's own check refuses such a process a truncation, a lock and even the close, so libfuse
   * is not given the option.
   */
  private static final class AllowRoot {
    private final NodeTable nodes;
    private final int owner = (int) Posix.uid();

    AllowRoot(NodeTable nodes) {
      this.nodes = nodes;
    }

    /**
     * Fails unless the caller is root or the owner, or the request is about a file that is open.
     */
    void check(Header header) throws ErrnoException {
      if (header.uid() != 0 && header.uid() != owner && !isAboutOpenFile(header)) {
        throw new ErrnoException(Errno.EACCES);
      }
    }

    private boolean isAboutOpenFile(Header header) throws ErrnoException {
      return switch (header.opcode()) {
        case READ, WRITE, FSYNC, FLUSH, RELEASE, LSEEK, FALLOCATE, IOCTL -> true;
        case GETLK, SETLK, SETLKW, READDIR, FSYNCDIR, RELEASEDIR -> true;
        case FORGET, BATCH_FORGET, UNSUPPORTED -> true;
        // fstat and fchmod send no handle, so allow these on any open file. Another user cannot
        // reach the file by path, because every directory refuses that user.
        case GETATTR, STATX, SETATTR, STATFS, GETXATTR, LISTXATTR, SETXATTR, REMOVEXATTR -> {
          Node node = nodes.get(header.nodeId());
          yield !node.isDirectory() && node.openInode() != null;
        }
        default -> false;
      };
    }
  }
}
