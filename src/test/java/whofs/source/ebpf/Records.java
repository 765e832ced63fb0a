package whofs.source.ebpf;

import java.io.ByteArrayOutputStream;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Arrays;
import java.util.List;
import whofs.event.Ownership;
import whofs.text.Names;

/** Writes a {@code struct record} field after field, as record.h declares them. */
final class Records {
  private final TraceRecord.Kind kind;
  private long result;
  private long size;
  private long offset;
  private long took;
  private int marks;
  private int flags;
  private int device;
  private TraceRecord.Task task = new TraceRecord.Task(1, 1, 0, 0, 0, 0, 0, 0, "init");
  private Ownership before = new Ownership(0, 0, 0);
  private Ownership after = before;
  private List<List<String>> resolved = List.of(List.of(), List.of());
  private String text = "";

  Records(TraceRecord.Kind kind) {
    this.kind = kind;
  }

  Records call(long itsResult, long itsSize, long itsOffset) {
    result = itsResult;
    size = itsSize;
    offset = itsOffset;
    return this;
  }

  Records took(long nanos) {
    took = nanos;
    return this;
  }

  Records marks(int value) {
    marks = value;
    return this;
  }

  Records flags(int value) {
    flags = value;
    return this;
  }

  Records device(int value) {
    device = value;
    return this;
  }

  Records task(TraceRecord.Task value) {
    task = value;
    return this;
  }

  Records withOwnership(Ownership from, Ownership to) {
    before = from;
    after = to;
    return this;
  }

  /** The first starts at id 1, and the second at id 2. */
  Records resolved(List<String> first, List<String> second) {
    resolved = List.of(first, second);
    return this;
  }

  Records text(String value) {
    text = value;
    return this;
  }

  TraceRecord build() {
    ByteBuffer out = ByteBuffer.allocate(8192).order(ByteOrder.LITTLE_ENDIAN);
    out.putLong(0).putLong(task.cgroup()).putLong(result).putLong(size).putLong(offset);
    out.putInt(kind.ordinal()).putInt(marks).putInt(flags).putInt(device);
    out.putInt(task.pid()).putInt(task.tid()).putInt(task.parent());
    out.putInt((int) task.uid()).putInt((int) task.gid()).putInt((int) task.login());
    out.putInt(task.program()).putInt(0);
    for (Ownership each : List.of(before, after)) {
      out.putInt(each.mode()).putInt((int) each.owner()).putInt((int) each.group());
    }
    out.putLong(took);
    for (int i = 0; i < resolved.size(); i++) {
      out.putInt(i + 1).putInt(TraceRecord.ROLE_TREE).putInt(lastNameFirst(resolved.get(i)).length);
    }
    out.put(Arrays.copyOf(Names.encode(task.comm()), 16));
    resolved.forEach(way -> out.put(lastNameFirst(way)));
    if (!text.isEmpty()) {
      out.put(lastNameFirst(List.of(text)));
    }
    return TraceRecord.of(Arrays.copyOf(out.array(), out.position()));
  }

  private static byte[] lastNameFirst(List<String> names) {
    ByteArrayOutputStream out = new ByteArrayOutputStream();
    for (int i = names.size() - 1; i >= 0; i--) {
      out.writeBytes(Names.encode(names.get(i)));
      out.write(0);
    }
    return out.toByteArray();
  }
}
