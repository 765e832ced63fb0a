package whofs.fuse.workers;

import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.HashSet;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import whofs.fuse.wire.Device;
import whofs.fuse.wire.Header;
import whofs.fuse.wire.Message;
import whofs.fuse.wire.Opcode;
import whofs.linux.Errno;

/**
 * The requests that the last free worker has read, and left for the next. Only the holder of the
 * {@link ReaderToken} uses it.
 */
final class PutOffRequests {
  private static final long MAX_BYTES = 16 << 20;
  private static final long CHECK_INTERVAL = TimeUnit.MILLISECONDS.toNanos(25);

  private record Request(Header header, ByteBuffer bytes) {}

  private final Device device;
  private final Queue<Request> requests = new ArrayDeque<>();

  /** The ids of the requests here whose callers have got a signal. */
  private final Set<Long> interrupted = new HashSet<>();

  private long bytes;
  private long checkedAt = System.nanoTime();

  PutOffRequests(Device device) {
    this.device = device;
  }

  boolean isEmpty() {
    return requests.isEmpty();
  }

  /** Keeps a copy of the request. Returns false if there is no room, and it must be served now. */
  boolean offer(Message message, Header header) {
    if (bytes + message.length() > MAX_BYTES) {
      return false;
    }
    add(message, header);
    return true;
  }

  /**
   * Keeps an interrupt that is about a request here. The kernel sends it only once, so it is read
   * again after that request.
   */
  void offerInterrupt(Message interrupt, Header header) {
    long unique = interrupt.interrupted();
    if (requests.stream().anyMatch(request -> request.header().unique() == unique)) {
      interrupted.add(unique);
      add(interrupt, header);
    }
  }

  /** Moves the oldest request into a buffer. */
  void takeInto(Message buffer) {
    Request oldest = requests.element();
    buffer.restore(oldest.bytes().array());
    remove(oldest);
  }

  /** Answers the requests whose callers have been killed. The kernel holds a caller until then. */
  void releaseKilledCallers() {
    if (interrupted.isEmpty() || System.nanoTime() - checkedAt < CHECK_INTERVAL) {
      return;
    }
    checkedAt = System.nanoTime();
    for (Request request : requests.stream().filter(this::isOfKilledCaller).toList()) {
      device.answer(request.header().unique(), Errno.EINTR);
      remove(request);
    }
  }

  /** A flush is still served for a killed caller, since it ends that process's locks. */
  private boolean isOfKilledCaller(Request request) {
    Header header = request.header();
    return interrupted.contains(header.unique())
        && header.opcode() != Opcode.FLUSH
        && SignalledCallers.hasFatalSignalPending(header.tid());
  }

  private void add(Message message, Header header) {
    Request request = new Request(header, ByteBuffer.wrap(message.save()));
    requests.add(request);
    bytes += request.bytes().capacity();
  }

  private void remove(Request request) {
    requests.remove(request);
    interrupted.remove(request.header().unique());
    bytes -= request.bytes().capacity();
  }
}
