package whofs.content;

import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import whofs.event.Content;
import whofs.event.Event;
import whofs.text.Names;

/** Makes an event of each line in the data of a stored log, for a search with --grep. */
public final class LoggedLines {
  private static final int MAX_WRITERS = 1024;

  /** Pieces are joined only if one process wrote them to one file. */
  private record Writer(String path, int pid, @Nullable String host) {}

  private final Map<Writer, Lines> byWriter = new LinkedHashMap<>();
  private final Consumer<Event> out;

  public LoggedLines(Consumer<Event> out) {
    this.out = out;
  }

  /** Returns whether the event had data that needed splitting. */
  public boolean add(Event event) {
    String data = event.content().data();
    if (data == null || event.content().line() != null) {
      return false;
    }
    if (byWriter.size() >= MAX_WRITERS) {
      finish();
    }
    Writer writer = new Writer(event.path(), event.caller().pid(), event.origin().host());
    Lines lines = byWriter.computeIfAbsent(writer, unused -> new Lines(out));
    byte[] bytes = Names.encode(data);
    lines.add(
        event.withContent(event.content().withText(null, null)),
        List.of(event.caller()),
        event.offset(),
        bytes);
    if (event.bytesWritten() > bytes.length || data.equals(Content.BINARY)) {
      lines.finish();
    }
    return true;
  }

  /** Emits the lines that have no newline. */
  public void finish() {
    byWriter.values().forEach(Lines::finish);
    byWriter.clear();
  }
}
