package whofs.log;

import static whofs.text.Escapes.escape;

import java.util.List;
import org.jspecify.annotations.Nullable;
import whofs.text.Escapes;

/**
 * What a log's start record says: where, with what and on which paths a run logs. A log that has
 * this record and no end record is of a run that still goes on, or that died.
 *
 * @param filters the options that select events, each already safe to show
 */
public record RunDescription(
    @Nullable String host,
    String zone,
    String version,
    List<String> paths,
    String source,
    List<String> filters) {
  /** The record in words, for a text or a brief log. */
  public String words() {
    return "whofs %s on %s, time zone %s, source %s, paths: %s; filters: %s"
        .formatted(
            version,
            escape(String.valueOf(host)),
            escape(zone),
            source,
            String.join(" ", paths.stream().map(Escapes::escape).toList()),
            filters.isEmpty() ? "none" : String.join(" ", filters));
  }
}
