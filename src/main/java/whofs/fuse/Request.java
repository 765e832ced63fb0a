package whofs.fuse;

import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import whofs.backing.BackingFile;
import whofs.backing.Impersonator;
import whofs.backing.Impersonator.Rights;
import whofs.backing.Requester;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Stat;

/**
 * One request, as the dispatcher and the callbacks share it. libfuse runs callbacks on the thread
 * that handed it the request, and tells them neither the opcode nor the node.
 */
final class Request {
  private static final ThreadLocal<Request> CURRENT = new ThreadLocal<>();

  final Message message;
  final int opcode;
  final long nodeId;
  final Requester requester;

  /** Whether libfuse got as far as a callback. It does not for a node that has lost its name. */
  boolean reachedCallback;

  /** Whether the request was readdressed to the root to get past libfuse; see the dispatcher. */
  boolean viaRoot;

  /** Whether libfuse's reply is kept from the kernel, because the request will be run again. */
  boolean withheld;

  /** Whether the callback's error stands for an empty reply. */
  boolean empty;

  int renameFlags;

  /** The node that a lookup found to be no longer at its name. */
  @Nullable Node displaced;

  /** What the reply will introduce to the kernel. */
  @Nullable Entry entry;

  /** The attributes that the reply carries. */
  @Nullable Stat stat;

  /** A descriptor on the entry, to be pinned to its node. */
  @Nullable Fd pin;

  /** What create opened. It becomes a handle once libfuse has chosen a node id. */
  @Nullable BackingFile created;

  private final Impersonator impersonator;
  private final Reporter reporter;
  private final Runnable letOthersRun;
  private Event.@Nullable Builder event;
  private Consumer<Event.Builder> lateDetail = unused -> {};
  private @Nullable Caller caller;

  record Entry(Node directory, String name) {}

  Request(Message message, Impersonator impersonator, Reporter reporter, Runnable letOthersRun) {
    this.message = message;
    this.opcode = message.opcode();
    this.nodeId = message.nodeId();
    this.requester = new Requester(message.tid(), message.uid(), message.gid());
    this.impersonator = impersonator;
    this.reporter = reporter;
    this.letOthersRun = letOthersRun;
  }

  static Request current() {
    return CURRENT.get();
  }

  void makeCurrent() {
    CURRENT.set(this);
  }

  <T> T query(Rights rights, Impersonator.Query<T> query) throws ErrnoException {
    return impersonator.query(requester, rights, query);
  }

  void change(Rights rights, Impersonator.Change change) throws ErrnoException {
    impersonator.change(requester, rights, change);
  }

  Impersonator impersonator() {
    return impersonator;
  }

  /** Starts the event that is logged, with its result, when the callback returns. */
  Event.Builder describe(Operation op, String path) {
    event = Event.of(op, path);
    return event;
  }

  Caller caller() {
    if (caller == null) {
      caller = reporter.identify(requester);
    }
    return caller;
  }

  void attributeTo(Caller opener) {
    caller = opener;
  }

  /** For a detail of the event that takes a system call, which the caller need not wait for. */
  void addLater(Consumer<Event.Builder> detail) {
    lateDetail = detail;
  }

  /** Ends the event that was described, if any, while the caller still waits and can be named. */
  void finishEvent(String result) {
    Event.Builder finished = event;
    event = null;
    if (finished != null) {
      Caller named = caller();
      reporter.defer(
          () -> {
            lateDetail.accept(finished);
            reporter.report(finished.result(result), named);
          });
    }
  }

  /** Abandons a lookup, for the dispatcher to run again once the node has given up its name. */
  ErrnoException displace(Node node) {
    displaced = node;
    withheld = true;
    return new ErrnoException(Errno.ESTALE);
  }

  /** From here on, later requests may overtake this one. */
  void letOthersRun() {
    letOthersRun.run();
  }
}
