package whofs.source.ebpf;

import java.util.HashMap;
import java.util.Map;
import java.util.function.LongConsumer;
import org.jspecify.annotations.Nullable;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.linux.Memory;
import whofs.linux.Scratch;
import whofs.source.EventSink;

/**
 * Turns the sums of sums.h into events. The programs add to one of two maps while this class
 * empties the other. The source's thread runs it all.
 */
final class KernelSums {
  /** The path of calls whose file is not known. */
  private static final String UNKNOWN_PATH = "/?";

  /** So many new sums have the maps swapped early, well before the present one is full. */
  private static final int MANY = 4096;

  private static final int SUM_FAILED = 256;

  // struct sum_key, and struct sum
  private static final int KEY_SIZE = 32;
  private static final int CALLS = 0;
  private static final int BYTES = 8;
  private static final int SLOWEST = 16;
  private static final int COMM = 24;
  private static final int SUM_SIZE = 40;

  private record Key(long address, long identity, int pid, int program, int uid, int kind) {
    static Key of(TraceRecord record) {
      TraceRecord.Task task = record.task();
      return new Key(
          record.offset(),
          record.size(),
          task.pid(),
          task.program(),
          (int) task.uid(),
          record.flags());
    }

    static Key at(long struct) {
      long ints = struct + 2 * Long.BYTES;
      return new Key(
          Memory.getLong(struct),
          Memory.getLong(struct + Long.BYTES),
          Memory.getInt(ints),
          Memory.getInt(ints + Integer.BYTES),
          Memory.getInt(ints + 2 * Integer.BYTES),
          Memory.getInt(ints + 3 * Integer.BYTES));
    }
  }

  /** What the record of a sum's first call has said. Without an event, the sum is not wanted. */
  private record FirstCall(long time, Event.@Nullable Builder event, Caller caller) {}

  private final Probes probes;
  private final EventSink sink;
  private final Map<Key, FirstCall> firstCalls = new HashMap<>();
  private int present;

  KernelSums(Probes probes, EventSink sink) {
    this.probes = probes;
    this.sink = sink;
  }

  /** Has a sum left out, unless {@link #name} follows. */
  void ignore(TraceRecord record) {
    firstCalls.put(Key.of(record), new FirstCall(record.time(), null, Caller.UNKNOWN));
  }

  void name(TraceRecord record, String path, Caller caller) {
    Key key = Key.of(record);
    Event.Builder event =
        Decoder.decode(record, key.address() == 0 ? unknownPath() : path, null).get(0);
    firstCalls.put(key, new FirstCall(record.time(), event, caller));
  }

  boolean areMany() {
    return firstCalls.size() > MANY;
  }

  /**
   * Emits all sums so far.
   *
   * @param readRecordsUntil reads the ring buffer up to a time, so that each sum has its name
   */
  void flush(LongConsumer readRecordsUntil) {
    long swappedFrom = System.nanoTime();
    int full = probes.mapFd("sums" + present);
    present = 1 - present;
    long struct = Scratch.zeroedStruct();
    Memory.putInt(struct + Long.BYTES, probes.mapFd("sums" + present));
    probes.set(Probes.SUM_COUNT, 0);
    Libbpf.call(
        "bpf_map_update_elem", probes.mapFd("present_sums"), struct, struct + Long.BYTES, 0);
    readRecordsUntil.accept(System.nanoTime());
    empty(full);
    firstCalls.values().removeIf(first -> first.time() < swappedFrom);
  }

  private void empty(int map) {
    long key = Memory.allocate(2L * KEY_SIZE + SUM_SIZE);
    long next = key + KEY_SIZE;
    long sum = next + KEY_SIZE;
    boolean hasNext = Libbpf.callInt("bpf_map_get_next_key", map, 0, next) == 0;
    while (hasNext) {
      Memory.move(next, key, KEY_SIZE);
      hasNext = Libbpf.callInt("bpf_map_get_next_key", map, key, next) == 0;
      Libbpf.call("bpf_map_lookup_and_delete_elem", map, key, sum);
      emit(Key.at(key), sum);
    }
    Memory.free(key);
  }

  private void emit(Key key, long sum) {
    TraceRecord.Kind kind = TraceRecord.KINDS.get(key.kind() % SUM_FAILED);
    FirstCall first = firstCalls.get(key);
    if (first == null) {
      // The ring buffer was full.
      String comm = Memory.getString(sum + COMM);
      first =
          new FirstCall(
              0,
              Event.of(operationOf(kind), unknownPath())
                  .result(key.kind() < SUM_FAILED ? Event.OK : Event.FAILED),
              new Caller(
                  key.pid(),
                  Event.UNKNOWN,
                  comm,
                  Integer.toUnsignedLong(key.uid()),
                  Event.UNKNOWN,
                  null));
    }
    Event.Builder event = first.event();
    if (event != null) {
      boolean hasBytes = key.kind() < SUM_FAILED && kind.compareTo(TraceRecord.Kind.WRITE) <= 0;
      event
          .size(hasBytes ? Memory.getLong(sum + BYTES) : Event.UNKNOWN)
          .calls(Memory.getLong(sum + CALLS))
          .tookMicros(Decoder.microsOf(Memory.getLong(sum + SLOWEST)));
      sink.event(event, Event.now(), first.caller());
    }
  }

  private String unknownPath() {
    sink.warnOnce(
        "nameless",
        "more files were used at once than whofs could name, so some count as " + UNKNOWN_PATH);
    return UNKNOWN_PATH;
  }

  private static Operation operationOf(TraceRecord.Kind kind) {
    return switch (kind) {
      case READ -> Operation.READ;
      case WRITE, STORE -> Operation.WRITE;
      case SYNC -> Operation.FSYNC;
      default -> Operation.GETATTR;
    };
  }
}
