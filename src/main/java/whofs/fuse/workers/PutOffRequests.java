package whofs.fuse.workers;

import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.HashMap;
import java.util.Map;
import java.util.Queue;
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

  /**
   * By request id, the interrupts that are about requests here. The kernel sends each only once.
   */
  private final Map<Long, byte[]> interrupts = new HashMap<>();

  /** The interrupts whose requests have been taken, and which must now be read again. */
  private final Queue<byte[]> dueInterrupts = new ArrayDeque<>();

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
    requests.add(new Request(header, ByteBuffer.wrap(message.save())));
    bytes += message.length();
    return true;
  }

  /** Keeps an interrupt if it is about a request here. */
  void offerInterrupt(Message interrupt) {
    long unique = interrupt.interrupted();
    if (requests.stream().anyMatch(request -> request.header().unique() == unique)) {
      interrupts.put(unique, interrupt.save());
    }
  }

  /** Moves a due interrupt into a buffer. Returns false if there is none. */
  boolean takeInterruptInto(Message buffer) {
    byte[] due = dueInterrupts.poll();
    if (due != null) {
      buffer.restore(due);
    }
    return due != null;
  }

  /** Moves the oldest request into a buffer. */
  void takeInto(Message buffer) {
    Request oldest = requests.element();
    buffer.restore(oldest.bytes().array());
    byte[] interrupt = interrupts.get(oldest.header().unique());
    if (interrupt != null) {
      dueInterrupts.add(interrupt);
    }
    remove(oldest);
  }

  /** Answers the requests whose callers have been killed. The kernel holds a caller until then. */
  void releaseKilledCallers() {
    if (interrupts.isEmpty() || System.nanoTime() - checkedAt < CHECK_INTERVAL) {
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
    return interrupts.containsKey(header.unique())
        && header.opcode() != Opcode.FLUSH
        && SignalledCallers.hasFatalSignalPending(header.tid());
  }

  private void remove(Request request) {
    requests.remove(request);
    interrupts.remove(request.header().unique());
    bytes -= request.bytes().capacity();
  }
}
