package whofs.filter.loggedfs;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static whofs.filter.loggedfs.ConfigSource.shown;

import java.util.List;
import java.util.Set;
import java.util.function.Predicate;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.regex.PatternSyntaxException;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import whofs.filter.BoundedRegex;
import whofs.filter.PerlSyntax;
import whofs.filter.loggedfs.ConfigElements.Element;
import whofs.text.Names;

/** Reads one include or exclude element as LoggedFS does, and warns where that would surprise. */
final class RuleReader {
  static final List<String> ATTRIBUTES =
      List.of("extension", "uid", "action", "retname", "command");

  private static final String ANYTHING = ".*";
  private static final Predicate<String> NOTHING = text -> false;

  /** What C's atoi reads. */
  private static final Pattern LEADING_NUMBER = Pattern.compile("\\s*([-+]?\\d{1,18})");

  private final Element element;
  private final ConfigSource source;

  RuleReader(Element element, ConfigSource source) {
    this.element = element;
    this.source = source;
  }

  Rule read() {
    return new Rule(
        matching("action", Actions.ALL, "use names such as write, open-writeonly, mknod or unlink"),
        matching("retname", List.of(Rule.SUCCESS, Rule.FAILURE), "use SUCCESS, FAILURE or .*"),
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
      return Rule.ANY_USER;
    }
    Matcher number = LEADING_NUMBER.matcher(text);
    int uid = number.lookingAt() ? (int) Long.parseLong(number.group(1)) : 0;
    String read = Integer.toUnsignedString(uid);
    if (uid != Rule.ANY_USER && !text.strip().equals(read)) {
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
                + shown(e.getDescription())
                + "; correct it, or put \\ before a character that means itself");
      }
      warn(
          attribute,
          "is not a regular expression, so this rule never matches, as in LoggedFS; write .* for *");
      return NOTHING;
    }
  }

  /** LoggedFS runs PCRE on bytes, so a dot or a class takes one byte of a longer character. */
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
    return attribute + "=\"" + shown(element.attributes().getOrDefault(attribute, "")) + "\"";
  }
}
