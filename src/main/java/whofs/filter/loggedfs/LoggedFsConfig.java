package whofs.filter.loggedfs;

import static whofs.filter.loggedfs.ConfigFile.excerpt;

import java.io.IOException;
import java.io.InputStream;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.stream.Stream;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.filter.Condition;
import whofs.filter.loggedfs.ConfigElements.Element;

/**
 * A LoggedFS XML configuration, which keeps the events that LoggedFS 0.9 would log. Thread-safe.
 */
public final class LoggedFsConfig implements Condition {
  private static final String LOG_ENABLED = "logEnabled";
  private static final String PRINT_PROCESS_NAME = "printProcessName";
  private static final Map<String, List<String>> ATTRIBUTES_BY_ELEMENT =
      Map.ofEntries(
          Map.entry("loggedFS", List.of(LOG_ENABLED, PRINT_PROCESS_NAME)),
          Map.entry("includes", List.of()),
          Map.entry("excludes", List.of()),
          Map.entry("include", Rule.ATTRIBUTES),
          Map.entry("exclude", Rule.ATTRIBUTES));

  private final boolean enabled;
  private final boolean printsProcessName;
  private final List<Rule> includes;
  private final List<Rule> excludes;

  /**
   * Reads a configuration. If it is broken, throws a UserError with the line, the cause and the
   * cure. {@code warnings} is called now for settings that may surprise, and later for a pattern
   * that backtracks without end, on the thread that ran the pattern.
   */
  public static LoggedFsConfig load(String sourceName, InputStream in, Consumer<String> warnings)
      throws IOException {
    ConfigFile source = new ConfigFile(sourceName, warnings);
    List<Element> elements = ConfigElements.parse(source.readText(in), source);
    checkNames(elements, source);
    LoggedFsConfig config = new LoggedFsConfig(elements, source);
    source.releaseWarnings();
    return config;
  }

  private LoggedFsConfig(List<Element> elements, ConfigFile source) {
    enabled = isOn(LOG_ENABLED, elements, source);
    printsProcessName = isOn(PRINT_PROCESS_NAME, elements, source);
    includes = rules("include", elements, source);
    List<Rule> written = rules("exclude", elements, source);
    excludes = includes.isEmpty() ? List.of() : written;
    if (includes.isEmpty() && !written.isEmpty()) {
      source.warn(
          named("exclude", elements).get(0).line(),
          "excludes do nothing without an include, as in LoggedFS;"
              + " add <include extension=\".*\" uid=\"*\" action=\".*\" retname=\".*\"/>");
    }
  }

  public boolean printsProcessName() {
    return printsProcessName;
  }

  /** Whether a rule searches the command line, which comes with a caller's identity. */
  public boolean needsCommandLine() {
    return Stream.concat(includes.stream(), excludes.stream())
        .anyMatch(rule -> rule.command() != null);
  }

  @Override
  public boolean test(Event event) {
    if (!enabled || includes.isEmpty() || event.op() == Operation.LOST) {
      return enabled;
    }
    // LoggedFS sees a creation as a mknod and then an open, and decides on each.
    boolean alsoOpens =
        event.op() == Operation.CREATE && !event.failed() && event.flags() != Event.UNKNOWN;
    return logs(event, Rule.actionOf(event))
        || (alsoOpens && logs(event, Rule.actionOfOpen(event.flags())));
  }

  @Override
  public boolean mayHold(Event sample) {
    String action = Rule.actionOf(sample);
    return enabled
        && (includes.isEmpty()
            || (includes.stream().anyMatch(rule -> rule.mayMatch(sample.path(), action))
                && excludes.stream().noneMatch(rule -> rule.mustMatch(sample.path(), action))));
  }

  @Override
  public boolean mustHold(Event sample) {
    return enabled && includes.isEmpty();
  }

  private boolean logs(Event event, String action) {
    return anyMatches(includes, event, action) && !anyMatches(excludes, event, action);
  }

  private static boolean anyMatches(List<Rule> rules, Event event, String action) {
    for (Rule rule : rules) {
      if (rule.matches(event, action)) {
        return true;
      }
    }
    return false;
  }

  /** The elements with this name. Like LoggedFS, this ignores where in the document they are. */
  private static List<Element> named(String name, List<Element> elements) {
    return elements.stream().filter(element -> element.name().equals(name)).toList();
  }

  private static List<Rule> rules(String name, List<Element> elements, ConfigFile source) {
    return named(name, elements).stream()
        .map(each -> new Rule.Parser(each, source).read())
        .toList();
  }

  private static boolean isOn(String setting, List<Element> elements, ConfigFile source) {
    for (Element element : named("loggedFS", elements)) {
      String value = element.attributes().getOrDefault(setting, "true");
      if (value.equals("true")) {
        continue;
      }
      String spelled = setting + "=\"" + excerpt(value) + "\" ";
      if (!value.equals("false")) {
        source.warn(element.line(), spelled + "means false, as in LoggedFS; write true or false");
      } else if (setting.equals(LOG_ENABLED)) {
        source.warn(element.line(), spelled + "logs nothing; write true to get a log");
      }
      return false;
    }
    return true;
  }

  private static void checkNames(List<Element> elements, ConfigFile source) {
    if (elements.stream().noneMatch(element -> ATTRIBUTES_BY_ELEMENT.containsKey(element.name()))) {
      Element root = elements.get(0);
      throw source.refusal(
          root.line(),
          "<" + excerpt(root.name()) + "> is not a LoggedFS configuration; start with <loggedFS>");
    }
    for (Element element : elements) {
      String tag = "<" + excerpt(element.name()) + ">";
      List<String> known = ATTRIBUTES_BY_ELEMENT.get(element.name());
      if (known == null) {
        source.warn(
            element.line(),
            "the unknown element " + tag + " is ignored; use loggedFS, include or exclude");
        continue;
      }
      String cure = known.isEmpty() ? "remove it" : "use " + String.join(", ", known);
      for (String attribute : element.attributes().keySet()) {
        if (!known.contains(attribute)) {
          String subject = "the unknown attribute '" + excerpt(attribute) + "' of " + tag;
          source.warn(element.line(), subject + " is ignored; " + cure);
        }
      }
    }
  }
}
