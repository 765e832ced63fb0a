package whofs.it.support;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.List;
import java.util.function.Predicate;
import java.util.function.Supplier;
import java.util.regex.Pattern;

/** A log that may still be growing. Each call reads it anew, without a last unfinished line. */
public record Log(Supplier<String> source) {
  private static final Predicate<String> IS_WARNING =
      Pattern.compile("^\\S+ \\S+ WARN |^\\{.*\"op\":\"(warning|lost)\"").asPredicate();

  /** For a file that is not under a mount. */
  public static Log of(Path file) {
    return new Log(() -> read(file));
  }

  public List<String> rawLines() {
    String text = source.get();
    return text.substring(0, text.lastIndexOf('\n') + 1).lines().toList();
  }

  /** Warnings and markers of lost events, in either format. */
  public List<String> warnings() {
    return rawLines().stream().filter(IS_WARNING).toList();
  }

  /** The events of a text log. Fails on a line that is neither an event nor a warning. */
  public List<Line> lines() {
    return rawLines().stream().filter(IS_WARNING.negate()).map(Line::parse).toList();
  }

  public List<String> messages() {
    return lines().stream().map(Line::message).toList();
  }

  /** Every object of a JSON log. */
  public List<Json> events() {
    return rawLines().stream().map(Json::parse).toList();
  }

  public List<Json> events(Predicate<Json> wanted) {
    return events().stream().filter(wanted).toList();
  }

  /** Waits for the first text line with exactly this message. */
  public Line awaitMessage(String message) {
    Wait.until(() -> assertThat(messages()).contains(message));
    return awaitLine(line -> line.message().equals(message));
  }

  public Line awaitLine(Predicate<Line> wanted) {
    return awaitFirst(this::lines, wanted);
  }

  public Json awaitEvent(Predicate<Json> wanted) {
    return awaitFirst(this::events, wanted);
  }

  public Json awaitEvent(String op, Object path) {
    return awaitEvent(event -> event.is(op, path));
  }

  private static <T> T awaitFirst(Supplier<List<T>> items, Predicate<T> wanted) {
    Wait.until(() -> assertThat(items.get()).anyMatch(wanted));
    return items.get().stream().filter(wanted).findFirst().orElseThrow();
  }

  public static String read(Path file) {
    try {
      return new String(Files.readAllBytes(file), UTF_8);
    } catch (NoSuchFileException e) {
      return "";
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}
