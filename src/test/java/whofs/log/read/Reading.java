package whofs.log.read;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.ZoneId;
import java.time.ZoneOffset;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import whofs.event.Event;
import whofs.text.Names;

/** All that came of reading some logs to their ends. */
public record Reading(List<LogEntry> entries, List<String> warnings, List<String> failures) {
  public static Reading ofFiles(ZoneId zone, Path... files) {
    List<LogEntry> entries = new ArrayList<>();
    Logs.Listener listener =
        new Logs.Listener() {
          @Override
          public void accept(LogEntry entry) {
            entries.add(entry);
          }

          @Override
          public void progress(long bytesRead, long totalBytes) {}

          @Override
          public void caughtUp() {}
        };
    Logs logs = new Logs(Arrays.stream(files).map(Path::toString).toList(), zone, false, listener);
    logs.read();
    return new Reading(entries, logs.warnings(), logs.failures());
  }

  public static Reading ofBytes(ZoneId zone, byte[] content) {
    try {
      Path file = Files.createTempFile("whofs", ".log");
      try {
        return ofFiles(zone, Files.write(file, content));
      } finally {
        Files.delete(file);
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  public static Reading ofBytes(byte[] content) {
    return ofBytes(ZoneOffset.UTC, content);
  }

  public static Reading of(String... lines) {
    return ofBytes(Names.encode(String.join("\n", lines)));
  }

  /** One of the logs that every later version must still read. */
  public static String sample(String name) {
    try (var in = Reading.class.getResourceAsStream("/logs/" + name)) {
      return Names.decode(in.readAllBytes());
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** A successful text line of process 7. */
  public static String line(String time, String message) {
    return "2026-12-21 "
        + time
        + " INFO [default] "
        + message
        + " {SUCCESS} [ pid = 7 sh uid = 0 ]";
  }

  public List<Event> events() {
    return entries.stream().map(LogEntry::event).toList();
  }

  public List<String> paths() {
    return events().stream().map(Event::path).toList();
  }
}
