package whofs.filter.loggedfs;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static whofs.filter.loggedfs.ConfigFile.excerpt;

import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.function.Predicate;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.regex.PatternSyntaxException;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Identity;
import whofs.event.OpenFlag;
import whofs.event.Operation;
import whofs.filter.BoundedRegex;
import whofs.filter.PerlSyntax;
import whofs.filter.loggedfs.ConfigElements.Element;
import whofs.linux.Stat;
import whofs.text.Names;

/**
 * One include or exclude element. A null {@code path} or {@code command} accepts everything.
 *
 * @param actions the LoggedFS action names that match; there are few, so the pattern was tried on
 *     each when the rule was read
 * @param results the results that match, found in the same way
 * @param uid as C's int holds it, or {@link #ANY_USER}
 */
record Rule(
    Set<String> actions,
    Set<String> results,
    int uid,
    @Nullable Predicate<String> path,
    @Nullable Predicate<String> command) {
  static final List<String> ATTRIBUTES =
      List.of("extension", "uid", "action", "retname", "command");
  private static final int ANY_USER = -1;
  private static final String SUCCESS = "SUCCESS";
  private static final String FAILURE = "FAILURE";

  private static final String OPEN_WRITEONLY = "open-writeonly";
  private static final String OPEN_READWRITE = "open-readwrite";
  private static final String MKFIFO = "mkfifo";

  static final List<String> ACTIONS = allActions();

  boolean matches(Event event, String action) {
    return actions.contains(action)
        && results.contains(event.failed() ? FAILURE : SUCCESS)
        && (uid == ANY_USER || uid == (int) event.caller().uid())
        && (path == null || path.test(event.path()))
        && (command == null || command.test(commandLine(event.caller())));
  }

  boolean mayMatch(String file, String action) {
    return actions.contains(action) && (path == null || path.test(file));
  }

  /** Whether the rule matches this file and action for every caller and every result. */
  boolean mustMatch(String file, String action) {
    return uid == ANY_USER
        && command == null
        && results.contains(SUCCESS)
        && results.contains(FAILURE)
        && mayMatch(file, action);
  }

  private static String commandLine(Caller caller) {
    Identity identity = caller.identityOrNone();
    String line = identity.cmdline() == null ? caller.comm() : identity.cmdline();
    return line == null ? "" : line;
  }

  /**
   * LoggedFS's name for the action in the event's first text line. An operation that LoggedFS lacks
   * goes by its own label.
   */
  static String actionOf(Event event) {
    return switch (event.op()) {
      case OPEN -> actionOfOpen(event.flags());
      case CREATE, MKNOD ->
          (event.mode() & Stat.S_IFMT) == Stat.S_IFIFO ? MKFIFO : Operation.MKNOD.label();
      default -> event.op().label();
    };
  }

  static String actionOfOpen(int flags) {
    if (OpenFlag.O_RDWR.in(flags)) {
      return OPEN_READWRITE;
    }
    return OpenFlag.O_WRONLY.in(flags) ? OPEN_WRITEONLY : Operation.OPEN.label();
  }

  private static List<String> allActions() {
    List<String> names = new ArrayList<>(List.of(OPEN_WRITEONLY, OPEN_READWRITE, MKFIFO));
    for (Operation operation : Operation.values()) {
      if (operation != Operation.CREATE && operation != Operation.LOST) {
        names.add(operation.label());
      }
    }
    return List.copyOf(names);
  }

  /** Reads one include or exclude element as LoggedFS does, and warns where that would surprise. */
  static final class Parser {

    private static final String ANYTHING = ".*";
    private static final Predicate<String> NOTHING = text -> false;

    /** What C's atoi reads. */
    private static final Pattern LEADING_NUMBER = Pattern.compile("\\s*([-+]?\\d{1,18})");

    private final Element element;
    private final ConfigFile source;

    Parser(Element element, ConfigFile source) {
      this.element = element;
      this.source = source;
    }

    Rule read() {
      return new Rule(
          matching("action", ACTIONS, "use names such as write, open-writeonly, mknod or unlink"),
          matching("retname", List.of(SUCCESS, FAILURE), "use SUCCESS, FAILURE or .*"),
          uid(),
          search("extension"),
          search("command"));
    }

    private Set<String> matching(String attribute, List<String> names, String cure) {
      Predicate<String> search = search(attribute);
      Set<String> found =
          names.stream()
              .filter(name -> search == null || search.test(name))
              .collect(Collectors.toUnmodifiableSet());
      if (found.isEmpty() && !NOTHING.equals(search)) {
        warn(attribute, "never matches, so this rule does nothing; " + cure);
      }
      return found;
    }

    private int uid() {
      String text = element.attributes().getOrDefault("uid", "*");
      if (text.equals("*")) {
        return ANY_USER;
      }
      Matcher number = LEADING_NUMBER.matcher(text);
      int uid = number.lookingAt() ? (int) Long.parseLong(number.group(1)) : 0;
      String read = Integer.toUnsignedString(uid);
      if (uid != ANY_USER && !text.strip().equals(read)) {
        warn("uid", "means uid " + read + ", as in LoggedFS; give one number, or * for every user");
      }
      return uid;
    }

    private @Nullable Predicate<String> search(String attribute) {
      String regex = element.attributes().getOrDefault(attribute, ANYTHING);
      if (regex.equals(ANYTHING)) {
        return null;
      }
      try {
        boolean inclusion = element.name().equals("include");
        BoundedRegex search =
            new BoundedRegex(asBytes(regex), inclusion, source.warningsAbout(element.line()));
        return text -> search.test(asBytes(text));
      } catch (PatternSyntaxException e) {
        if (!e.getDescription().equals(PerlSyntax.STRAY_STAR)) {
          throw source.refusal(
              element.line(),
              spelled(attribute)
                  + " is a bad pattern: "
                  + excerpt(e.getDescription())
                  + "; correct it, or put \\ before a character that means itself");
        }
        warn(
            attribute,
            "is not a regular expression, so this rule never matches, as in LoggedFS; write .* for *");
        return NOTHING;
      }
    }

    /**
     * Returns the text with one character for each of its bytes. LoggedFS runs PCRE on bytes, so a
     * dot or a class matches one byte of a multi-byte character.
     */
    private static String asBytes(String text) {
      for (int i = 0; i < text.length(); i++) {
        if (text.charAt(i) > 0x7F) {
          return new String(Names.encode(text), ISO_8859_1);
        }
      }
      return text;
    }

    private void warn(String attribute, String causeAndCure) {
      source.warn(element.line(), spelled(attribute) + " " + causeAndCure);
    }

    private String spelled(String attribute) {
      return attribute + "=\"" + excerpt(element.attributes().getOrDefault(attribute, "")) + "\"";
    }
  }
}
