package whofs.log.read;

import java.util.Objects;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.event.Origin;
import whofs.linux.Errno;
import whofs.linux.Stat;
import whofs.text.PathNames;

/** Reads the events of loggedfs-python, as text and as JSON. Its modes are decimal. */
final class PythonEventParser {
  private static final Pattern TAIL =
      Pattern.compile(" \\{(SUCCESS|FAILURE)\\} \\[ pid = (\\d{1,9}) ");
  private static final Pattern RESULT = Pattern.compile(" uid = (\\d{1,10}) \\] \\( \\w++ = ");
  private static final String STARTING = "LoggedFS-python starting at ";

  private final TextNames names = new TextNames();
  private final TextMessages commonMessages = new TextMessages(names);
  private @Nullable String mountPoint;
  private String lastPath = "";

  PythonEventParser() {
    names.setVerbatim(true);
  }

  /**
   * Whether the line ends in a return value, in parentheses. Early versions of loggedfs-python
   * write none, and their lines are parsed as LoggedFS's.
   */
  static boolean hasResult(String line) {
    return line.endsWith(" )") && RESULT.matcher(line).find();
  }

  void notice(String message) {
    if (message.startsWith(STARTING)) {
      mountPoint = message.substring(STARTING.length());
    }
  }

  /** Returns null for the start and the end of the mount. */
  @Nullable Event parse(String message, long micros, @Nullable String host) throws Malformed {
    Matcher tail = TAIL.matcher(message);
    Matcher result = RESULT.matcher(message);
    Malformed.unless(tail.find() && result.find(tail.end() - 1));
    Cursor middle = new Cursor(message, 0, tail.start());
    boolean succeeded = tail.group(1).equals("SUCCESS");
    Cursor value =
        new Cursor(message, result.end(), Math.max(result.end(), message.length() - " )".length()));
    Caller caller =
        caller(
            Integer.parseInt(tail.group(2)),
            message.substring(tail.end(), Math.max(tail.end(), result.start())),
            Long.parseLong(result.group(1)),
            Event.UNKNOWN);
    // loggedfs-python escapes nothing, so if a line has two callers, either may be forged by a
    // name.
    Malformed.unless(!tail.find() && !result.find());
    Event.Builder event = fromText(middle, succeeded ? value : null);
    if (event == null) {
      return null;
    }
    event.result(succeeded ? Event.OK : Errno.name(value.smallNumber(10)));
    return remember(event.build(micros, caller, new Origin(host, null, null)));
  }

  /** Parses a JSON line. Returns null for a notice, and for the start and the end of the mount. */
  @Nullable Event parse(JsonFields fields, long micros, @Nullable String host) throws Malformed {
    if (!fields.has("action")) {
      notice(fields.required("msg"));
      return null;
    }
    Event.Builder event = fromJson(fields);
    if (event == null) {
      return null;
    }
    if (!fields.isTrue("status")) {
      event.result(Objects.requireNonNullElse(fields.string("return_errorcode"), Event.FAILED));
    }
    Caller caller =
        caller(
            fields.smallNumber("proc_pid"),
            Objects.requireNonNullElse(fields.string("proc_cmd"), ""),
            fields.number("proc_uid"),
            fields.number("proc_gid"));
    return remember(event.build(micros, caller, new Origin(host, null, null)));
  }

  private Event.@Nullable Builder fromText(Cursor message, @Nullable Cursor returned)
      throws Malformed {
    String whole = message.text();
    String action = message.before(' ').text();
    if (action.matches("getattr|open|read|write|release|truncate")
        && whole.matches("(?s).* \\(fh=-?\\d++\\)")) {
      message.after(" (fh=");
    }
    return switch (action) {
      case "init", "destroy" -> null;
      case "open" -> {
        message.before(' ');
        yield on(Operation.OPEN, message.text());
      }
      case "read", "write" -> transfer(action.equals("write"), message, returned);
      case "mkdir", "mknod", "chmod" -> {
        int mode = message.after(action.equals("chmod") ? " to " : " ").smallNumber(10);
        yield withMode(action, message.text(), mode);
      }
      case "chown" -> {
        Cursor ids = message.after(" to ");
        ids.before('(');
        long owner = TextMessages.id(ids.before(')'));
        ids.before('(');
        yield on(Operation.CHOWN, message.text())
            .owner(owner)
            .group(TextMessages.id(ids.before(')')));
      }
      case "link" -> {
        String paths = message.text();
        int separator = names.pairSeparator(paths);
        Malformed.unless(separator >= 0);
        yield on(Operation.LINK, paths.substring(separator + " to ".length()))
            .to(paths.substring(0, separator));
      }
      case "symlink" -> symlink("/" + message.after(" to /").text());
      default -> {
        String rest = action + " " + message.text();
        yield commonMessages.parse(new Cursor(rest, 0, rest.length()));
      }
    };
  }

  /**
   * Parses a read or a write. A successful read gets no size, because a text line does not say how
   * much was read.
   */
  private Event.Builder transfer(boolean write, Cursor message, @Nullable Cursor returned)
      throws Malformed {
    long requested = message.before(' ').decimal();
    message.expect(write ? "bytes to " : "bytes from ");
    long offset = message.after(" at offset ").decimal();
    Event.Builder event =
        on(write ? Operation.WRITE : Operation.READ, message.text()).offset(offset);
    if (returned == null) {
      return event.requested(requested);
    }
    return write ? event.requested(requested).size(returned.decimal()) : event;
  }

  private Event.@Nullable Builder fromJson(JsonFields fields) throws Malformed {
    String action = fields.required("action");
    return switch (action) {
      case "init", "destroy" -> null;
      case "rename" ->
          on(Operation.RENAME, fields.required("param_old_path"))
              .to(fields.required("param_new_path"));
      case "link" ->
          on(Operation.LINK, fields.required("param_target_path"))
              .to(fields.required("param_source_path"));
      case "symlink" -> symlink(fields.required("param_target_path_"));
      case "mkdir", "mknod", "chmod" ->
          withMode(action, fields.required("param_path"), fields.smallNumber("param_mode"));
      default -> withNumbers(TextMessages.ofLabel(action), fields);
    };
  }

  private Event.Builder withNumbers(Operation op, JsonFields fields) throws Malformed {
    Event.Builder event =
        on(op, fields.required("param_path")).offset(fields.number("param_offset"));
    return switch (op) {
      case READ -> event.requested(fields.number("param_length")).size(fields.number("return_len"));
      case WRITE -> event.requested(fields.number("param_buf_len")).size(fields.number("return"));
      case TRUNCATE -> event.size(fields.number("param_length"));
      case CHOWN -> event.owner(fields.number("param_uid")).group(fields.number("param_gid"));
      default -> event;
    };
  }

  private Event.Builder withMode(String action, String path, int mode) throws Malformed {
    boolean createsFile = action.equals("mknod") && (mode & Stat.S_IFMT) == Stat.S_IFREG;
    return on(createsFile ? Operation.CREATE : TextMessages.ofLabel(action), path).mode(mode);
  }

  /**
   * Builds a symlink event. loggedfs-python logs the link's path relative to the mount point, and
   * garbles the target. If the mount point is unknown, the previous line's path is used: the kernel
   * looks the name up before creating it, so that line usually has the full path.
   */
  private Event.Builder symlink(String insideMount) throws Malformed {
    if (mountPoint != null) {
      return on(Operation.SYMLINK, PathNames.resolve(mountPoint, "." + insideMount));
    }
    Malformed.unless(lastPath.endsWith(insideMount));
    return on(Operation.SYMLINK, lastPath);
  }

  private Event.Builder on(Operation op, String path) throws Malformed {
    return Event.of(op, names.absolute(path));
  }

  private Event remember(Event event) {
    lastPath = event.path();
    return event;
  }

  /** Builds a caller whose name is the first word of the command line, as in LoggedFS. */
  private static Caller caller(int pid, String commandLine, long uid, long gid) {
    if (pid == 0 && commandLine.isEmpty()) {
      return Caller.UNKNOWN;
    }
    String name = commandLine.isEmpty() ? null : commandLine.split(" ", 2)[0];
    return new Caller(pid, Event.UNKNOWN, name, uid, gid, null);
  }
}
