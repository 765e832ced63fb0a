package whofs.relay;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParser;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** Takes off what relays put around a message, so that a line can be tied to it by its text. */
final class Bodies {
  private static final int MAX_HEADER_WORDS = 8;
  private static final String DOCKER_START = "{\"log\":\"";
  private static final JsonFactory JSON = new JsonFactory();

  /** The priority, and then the rest of RFC 5424's header or the time of RFC 3164's. */
  private static final Pattern SYSLOG_HEADER =
      Pattern.compile(
          "<\\d{1,3}>(?:1(?: \\S++){5} (?:-|(?:\\[[^]]*+])++) ?|\\w{3} [ \\d]\\d \\d\\d:\\d\\d:\\d\\d )?");

  private static final Pattern TAG = Pattern.compile("[^\\s:]++: ?");
  private static final Pattern JOURNAL_MESSAGE = Pattern.compile("(?m)^MESSAGE=(.*)$");
  private static final Pattern TIME = Pattern.compile("\\d\\d:\\d\\d:\\d\\d|^@[0-9a-f]{24} ");
  private static final int TIME_WITHIN = 32;

  /** rsyslog writes a control character as # and three octal digits. */
  private static final Pattern ESCAPED_CONTROL = Pattern.compile("#0([0-3][0-7])");

  private Bodies() {}

  /** The forms in which a relay may pass a datagram on. */
  static List<String> ofDatagram(String datagram) {
    Matcher header = SYSLOG_HEADER.matcher(datagram);
    if (!header.lookingAt()) {
      Matcher field = JOURNAL_MESSAGE.matcher(datagram);
      return List.of(plain(field.find() ? field.group(1) : datagram));
    }
    String body = plain(datagram.substring(header.end()));
    // journald writes the tag anew, with the true pid.
    Matcher tag = TAG.matcher(body);
    return tag.lookingAt() ? List.of(body, body.substring(tag.end()).strip()) : List.of(body);
  }

  /** The forms of a line from a stream. systemd takes a leading {@code <3>} for the priority. */
  static List<String> ofStreamLine(String line) {
    Matcher priority = SYSLOG_HEADER.matcher(line);
    return priority.lookingAt()
        ? Stream.concat(Stream.of(plain(line)), ofDatagram(line).stream()).toList()
        : List.of(plain(line));
  }

  /**
   * The messages that a relay's output may stand for, the longest first. Only a header is taken
   * off: the words up to a tag, or the first few after a time.
   */
  static List<String> inOutput(String output) {
    String line = plain(output.startsWith(DOCKER_START) ? fromDocker(output) : output);
    List<String> bodies = new ArrayList<>(List.of(line));
    boolean hasHeader =
        SYSLOG_HEADER.matcher(line).lookingAt()
            || TIME.matcher(line).region(0, Math.min(line.length(), TIME_WITHIN)).find();
    int space = line.indexOf(' ');
    while (space > 0 && bodies.size() <= MAX_HEADER_WORDS) {
      boolean endsTag = line.charAt(space - 1) == ':';
      if (hasHeader || endsTag) {
        bodies.add(line.substring(space + 1).strip());
      }
      space = hasHeader && !endsTag ? line.indexOf(' ', space + 1) : -1;
    }
    return bodies;
  }

  private static String plain(String text) {
    String decoded =
        text.contains("#0")
            ? ESCAPED_CONTROL
                .matcher(text)
                .replaceAll(code -> Character.toString(Integer.parseInt(code.group(1), 8)))
            : text;
    // trim also takes off the NUL with which Python's syslog handler ends a message.
    return decoded.trim();
  }

  private static String fromDocker(String line) {
    try (JsonParser parser = JSON.createParser(line)) {
      parser.nextToken();
      parser.nextFieldName();
      return parser.nextTextValue();
    } catch (IOException e) {
      return line;
    }
  }
}
