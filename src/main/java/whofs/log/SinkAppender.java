package whofs.log;

import ch.qos.logback.classic.spi.ILoggingEvent;
import ch.qos.logback.core.UnsynchronizedAppenderBase;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Consumer;
import java.util.function.LongFunction;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.text.Escapes;

/**
 * The logback appender for a {@link Sink}. It writes in batches, counts the events that it could
 * not write, and logs a gap marker once writing works again. logback's own appenders do not fit,
 * because they stop for good after an error and open files by path. Each logging event carries an
 * {@link Entry} as its argument.
 */
final class SinkAppender extends UnsynchronizedAppenderBase<ILoggingEvent> {
  private static final int BATCH = 256;
  private static final int BATCH_BYTES = 1 << 20;
  private static final long RETRY_PAUSE = TimeUnit.MILLISECONDS.toNanos(100);

  private final Sink sink;
  private final boolean lossless;
  private final LongFunction<Entry> gapMarker;
  private final Consumer<String> warnings;
  private final List<Entry> pending = new ArrayList<>();
  private final AtomicLong delivered = new AtomicLong();
  private final AtomicLong failed = new AtomicLong();
  private volatile boolean readerGone;
  private long pendingBytes;
  private long unmarked;
  private boolean warned;

  SinkAppender(
      Sink sink, boolean lossless, LongFunction<Entry> gapMarker, Consumer<String> warnings) {
    this.sink = sink;
    this.lossless = lossless;
    this.gapMarker = gapMarker;
    this.warnings = warnings;
  }

  @Override
  protected void append(ILoggingEvent event) {
    Entry entry = (Entry) event.getArgumentArray()[0];
    pending.add(entry);
    pendingBytes += entry.text().length;
    if (pending.size() >= BATCH || pendingBytes >= BATCH_BYTES) {
      flush();
    }
  }

  void flush() {
    if (unmarked > 0) {
      pending.add(0, gapMarker.apply(unmarked));
      unmarked = 0;
    }
    int done = 0;
    while (done < pending.size()) {
      List<Entry> rest = pending.subList(done, pending.size());
      try {
        int sent = sink.send(rest);
        delivered.addAndGet(countEvents(rest.subList(0, sent)));
        done += sent;
      } catch (ErrnoException e) {
        noteFailure(e);
        if (!lossless || readerGone) {
          drop(rest);
          break;
        }
        LockSupport.parkNanos(RETRY_PAUSE);
      }
    }
    pending.clear();
    pendingBytes = 0;
  }

  private void noteFailure(ErrnoException failure) {
    readerGone = failure.is(Errno.EPIPE) && sink instanceof StreamSink;
    if (!warned && !readerGone) {
      warned = true;
      String consequence =
          lossless ? "callers wait until it works" : "events are counted as lost until it works";
      String cause = Escapes.escape(sink.name()) + ": " + failure.getMessage();
      warnings.accept("cannot write to " + cause + "; " + consequence);
    }
  }

  private void drop(List<Entry> entries) {
    failed.addAndGet(countEvents(entries));
    for (Entry entry : entries) {
      unmarked += entry.events();
    }
  }

  private static long countEvents(List<Entry> entries) {
    long count = 0;
    for (Entry entry : entries) {
      count += entry.isEvent() ? 1 : 0;
    }
    return count;
  }

  boolean hasUnmarkedGap() {
    return unmarked > 0;
  }

  boolean isReaderGone() {
    return readerGone || (isStarted() && sink instanceof StreamSink stream && stream.isHungUp());
  }

  long delivered() {
    return delivered.get();
  }

  long failed() {
    return failed.get();
  }

  @Override
  public void stop() {
    super.stop();
    sink.close();
  }
}
