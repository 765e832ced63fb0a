package whofs.filter.loggedfs;

import static whofs.text.Escapes.escape;

import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import whofs.error.UserError;
import whofs.text.Escapes;

/** Puts the file and the line before whatever is said about a configuration. */
final class ConfigSource {
  private static final int MAX_WARNINGS = 20;
  private static final int MAX_QUOTED = 80;

  private final String name;
  private final Consumer<String> warnings;
  private final List<String> held = new ArrayList<>();
  private int omitted;

  ConfigSource(String name, Consumer<String> warnings) {
    this.name = escape(name);
    this.warnings = warnings;
  }

  /** Text from the file, made short and safe to show. Backslashes stay as they were typed. */
  static String shown(String text) {
    String start = text.length() > MAX_QUOTED ? text.substring(0, MAX_QUOTED) + "..." : text;
    return Escapes.harmless(start);
  }

  UserError refusal(String causeAndCure) {
    return UserError.usage(name + ": " + causeAndCure);
  }

  UserError refusal(int line, String causeAndCure) {
    return UserError.usage(at(line) + causeAndCure);
  }

  /** Held back until {@link #releaseWarnings}, so that a refusal stands alone. */
  void warn(int line, String causeAndCure) {
    if (held.size() < MAX_WARNINGS) {
      held.add(at(line) + causeAndCure);
    } else {
      omitted++;
    }
  }

  void releaseWarnings() {
    held.forEach(warnings);
    if (omitted > 0) {
      warnings.accept(name + ": " + omitted + " more warnings are not shown");
    }
  }

  /** For what a rule has to say later, while it is in use. */
  Consumer<String> warningsAbout(int line) {
    return message -> warnings.accept(at(line) + message);
  }

  private String at(int line) {
    return name + ", line " + line + ": ";
  }
}
