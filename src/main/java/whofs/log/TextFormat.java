package whofs.log;

import java.util.ArrayList;
import java.util.List;
import java.util.TimeZone;
import java.util.function.LongFunction;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import whofs.event.Action;
import whofs.event.Caller;
import whofs.event.Content;
import whofs.event.Event;
import whofs.event.OpenFlag;
import whofs.event.Operation;
import whofs.linux.Stat;
import whofs.text.Escapes;

/** The text lines of LoggedFS 0.9, with names escaped so that none can forge a line or its tail. */
public final class TextFormat implements EventFormat {
  /** Which name of the process a line shows. */
  public enum ProcessName {
    COMM,
    ARGV0,
    NONE
  }

  /**
   * Matches text that ends a log line's header. In a name, the space after such text is escaped:
   * followed by a path, it would pass for the start of an event if the line were cut.
   */
  private static final Pattern END_OF_HEADER =
      Pattern.compile("(\\[default\\]|(?i:loggedfs)[^ /]{0,20}[:)]|\\.cpp:\\d{1,5}\\)) ");

  private final Timestamps timestamps;
  private final ProcessName processName;
  private final LongFunction<@Nullable String> userNames;
  private final LongFunction<@Nullable String> groupNames;
  private final StringBuilder line = new StringBuilder();

  public TextFormat(
      TimeZone zone,
      ProcessName processName,
      LongFunction<@Nullable String> userNames,
      LongFunction<@Nullable String> groupNames) {
    this.timestamps = new Timestamps(zone);
    this.processName = processName;
    this.userNames = userNames;
    this.groupNames = groupNames;
  }

  @Override
  public List<String> lines(Event event) {
    Content content = event.content();
    if (content.equals(Content.NONE) || event.action() != null) {
      return linesOfCall(event);
    }
    // These come first, so that a reader need not wait for what may follow a write.
    List<String> lines = new ArrayList<>();
    addContent(
        lines, event, content.relays().isEmpty() ? "candidates: " : "sender: ", origins(content));
    addContent(lines, event, "data: ", content.data());
    addContent(lines, event, "line: ", content.line());
    lines.addAll(linesOfCall(event));
    return lines;
  }

  /** The text is quoted, so that spaces at its end survive. */
  private void addContent(List<String> lines, Event event, String label, @Nullable String text) {
    if (text != null) {
      line.setLength(0);
      timestamps.appendText(line, event.micros());
      lines.add(
          line.append(" INFO [default] ")
              .append(label)
              .append('"')
              .append(field(text))
              .append('"')
              .toString());
    }
  }

  private static @Nullable String origins(Content content) {
    String names =
        content.origins().stream()
            .map(each -> each.name() + "[" + each.pid() + "]")
            .collect(Collectors.joining(" or "));
    return names.isEmpty() ? null : (content.candidates().size() == 1 ? "maybe " : "") + names;
  }

  private List<String> linesOfCall(Event event) {
    line.setLength(0);
    timestamps.appendText(line, event.micros());
    if (event.op() == Operation.LOST) {
      line.append(" WARN [default] ").append(event.size()).append(" events lost");
      return List.of(line.toString());
    }
    Action action = event.action();
    if (action != null) {
      String start = line.append(" INFO [default] diff: ").toString();
      return action.diff().stream().map(text -> start + field(text)).toList();
    }
    line.append(event.failed() ? " ERROR [default] " : " INFO [default] ");
    int head = line.length();
    String path = field(event.path());
    appendMessage(event, path);
    int tail = line.length();
    appendTail(event);
    String first = line.toString();
    line.setLength(head);
    if (event.failed() || !appendSecondMessage(event, path)) {
      return List.of(first);
    }
    return List.of(first, line.append(first, tail, first.length()).toString());
  }

  @Override
  public String warning(long micros, String message) {
    return notice(micros, " WARN [default] warning: ", message);
  }

  @Override
  public String start(long micros, RunDescription run) {
    return notice(micros, " INFO [default] start: ", run.words());
  }

  @Override
  public String end(long micros, EventLog.Totals totals) {
    return notice(micros, " INFO [default] end: ", totals.words());
  }

  private String notice(long micros, String kind, String message) {
    line.setLength(0);
    timestamps.appendText(line, micros);
    return line.append(kind).append(withoutTail(message)).toString();
  }

  private void appendMessage(Event event, String path) {
    switch (event.op()) {
      case OPEN -> appendOpen(event, path);
      case CREATE, MKNOD -> appendNode(event, path);
      case READ -> appendTransfer(event, "read ", "from ", path);
      case WRITE -> appendTransfer(event, "write ", "to ", path);
      case FALLOCATE -> appendRange(line.append("fallocate "), event.size(), "in ", path, event);
      case TRUNCATE ->
          number(line.append("truncate ").append(path).append(" to "), event.size())
              .append(" bytes");
      case RENAME -> appendPair("rename ", path.replace(" to /", "\\x20to /"), event);
      case LINK -> appendPair("hard link from ", path.replace(" to /", "\\x20to /"), event);
      case SYMLINK ->
          appendPair("symlink from ", path.replaceAll(" (?=to( |$))", "\\\\x20"), event);
      case MKDIR -> line.append("mkdir ").append(path).append(' ').append(octal(event.mode()));
      case CHMOD -> line.append("chmod ").append(path).append(" to ").append(octal(event.mode()));
      case CHOWN -> appendChown(event, path);
      case RELEASE -> line.append(event.writable() ? "release writable " : "release ").append(path);
      case SETXATTR, GETXATTR, REMOVEXATTR ->
          line.append(event.op().label())
              .append(' ')
              .append(path)
              .append(' ')
              .append(word(event.attribute()));
      default -> line.append(event.op().label()).append(' ').append(path);
    }
  }

  private boolean appendSecondMessage(Event event, String path) {
    if (event.op() == Operation.CREATE && event.flags() != Event.UNKNOWN) {
      appendOpen(event, path);
    } else if (event.op() == Operation.READ && event.size() != Event.UNKNOWN) {
      appendRange(line, event.size(), "read from ", path, event);
    } else if (event.op() == Operation.WRITE && event.size() != Event.UNKNOWN) {
      appendRange(line, event.size(), "written to ", path, event);
    } else if (event.effect().grew() > 0) {
      line.append(event.effect().grew())
          .append(event.effect().deleted() ? " bytes added to deleted " : " bytes added to ")
          .append(path);
    } else if (event.effect().grewTogether() > 0) {
      line.append(event.effect().grewTogether())
          .append(" bytes added together with others to ")
          .append(path);
    } else {
      return false;
    }
    return true;
  }

  private void appendOpen(Event event, String path) {
    line.append("open ");
    if (OpenFlag.O_RDWR.in(event.flags())) {
      line.append("readwrite ");
    } else if (OpenFlag.O_WRONLY.in(event.flags())) {
      line.append("writeonly ");
    }
    line.append(path);
  }

  private void appendNode(Event event, String path) {
    if (event.mode() == Event.UNKNOWN) {
      line.append("create ").append(path);
      return;
    }
    int type = event.mode() & Stat.S_IFMT;
    line.append(type == Stat.S_IFIFO ? "mkfifo " : "mknod ").append(path).append(' ');
    line.append(octal(event.mode()));
    line.append(
        switch (type) {
          case Stat.S_IFREG -> " S_IFREG (normal file creation)";
          case Stat.S_IFIFO -> " S_IFFIFO (fifo creation)";
          case Stat.S_IFCHR -> " (character device creation)";
          default -> "";
        });
  }

  private void appendTransfer(Event event, String verb, String preposition, String path) {
    long requested = event.requested() == Event.UNKNOWN ? event.size() : event.requested();
    if (requested == Event.UNKNOWN) {
      line.append(verb).append(preposition).append(path);
    } else {
      appendRange(line.append(verb), requested, preposition, path, event);
    }
  }

  private static void appendRange(
      StringBuilder out, long bytes, String preposition, String path, Event event) {
    number(out, bytes).append(" bytes ").append(preposition).append(path).append(" at offset ");
    number(out, event.offset());
  }

  /**
   * Appends "FIRST to SECOND". Any text in {@code first} that could pass for the separator must be
   * escaped already.
   */
  private void appendPair(String verb, String first, Event event) {
    line.append(verb).append(first).append(" to ").append(optional(event.to()));
  }

  private void appendChown(Event event, String path) {
    line.append("chown ").append(path).append(" to ");
    line.append(event.owner()).append(':').append(event.group());
    String user = event.owner() == Event.UNKNOWN ? null : userNames.apply(event.owner());
    String group = event.group() == Event.UNKNOWN ? null : groupNames.apply(event.group());
    if (user != null && group != null) {
      line.append(' ').append(word(user)).append(':').append(word(group));
    }
  }

  private void appendTail(Event event) {
    Caller caller = event.caller();
    line.append(event.failed() ? " {FAILURE} [ pid = " : " {SUCCESS} [ pid = ");
    number(line, caller.pid()).append(' ');
    if (processName != ProcessName.NONE) {
      String argv0 = caller.identityOrNone().argv0();
      line.append(
          optional(processName == ProcessName.ARGV0 && argv0 != null ? argv0 : caller.comm()));
    }
    number(line.append(" uid = "), caller.uid()).append(" ]");
  }

  private static StringBuilder number(StringBuilder out, long value) {
    return value == Event.UNKNOWN ? out.append('?') : out.append(value);
  }

  private static String octal(int mode) {
    return mode == Event.UNKNOWN ? "?" : Integer.toOctalString(mode);
  }

  private static String word(@Nullable String name) {
    return optional(name).replace(" ", "\\x20");
  }

  /**
   * Formats a name that may be unknown, as "?". A real name "?" is escaped, and so is "(null)",
   * which is LoggedFS's word for unknown.
   */
  private static String optional(@Nullable String name) {
    if (name == null) {
      return "?";
    }
    return switch (name) {
      case "?" -> "\\x3f";
      case "(null)" -> "\\x28null)";
      default -> field(name);
    };
  }

  private static String field(String name) {
    return withoutTail(Escapes.escape(name));
  }

  private static String withoutTail(String escaped) {
    String text = escaped;
    if (text.indexOf('{') >= 0) {
      text = text.replace("{SUCCESS}", "\\x7bSUCCESS}").replace("{FAILURE}", "\\x7bFAILURE}");
    }
    if (text.contains(" /")) {
      text = END_OF_HEADER.matcher(text).replaceAll("$1\\\\x20");
    }
    return text.indexOf('=') < 0 ? text : text.replaceAll("(?<=[pu]id |^| )=(?= |$)", "\\\\x3d");
  }
}
