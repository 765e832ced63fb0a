package whofs.action;

import java.time.Instant;
import java.time.format.DateTimeFormatter;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.StringJoiner;
import java.util.TimeZone;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Supplier;
import java.util.regex.Pattern;
import whofs.event.Action;
import whofs.event.ActionKind;
import whofs.event.Caller;
import whofs.event.Content;
import whofs.event.Effect;
import whofs.event.Event;
import whofs.event.OpenFlag;
import whofs.event.Operation;
import whofs.event.Ownership;
import whofs.event.Via;
import whofs.linux.Users;
import whofs.log.EventFormat;
import whofs.log.EventLog;
import whofs.log.RunDescription;
import whofs.terminal.Screen;
import whofs.terminal.Screen.Ink;
import whofs.text.Amounts;
import whofs.text.PathNames;

/** One short line for each action. It is for people, and its layout may change. */
public final class BriefFormat implements EventFormat {
  private static final String GAP = "  ";
  private static final int VERB_WIDTH = "replaced".length();
  private static final int MIN_SUBJECT_WIDTH = 16;
  private static final int MAX_KEPT_NAME = 21;
  private static final int MIN_CHAIN_WIDTH = 24;
  private static final int MIN_PART_WIDTH = 6;
  private static final int MAX_SOURCE_WIDTH = 40;
  private static final int PERMISSIONS = 07777;

  /** The temporary names of sed, ln and mktemp, and any name that ends in .tmp. */
  private static final Pattern TEMPORARY_NAME =
      Pattern.compile("(sed|Cu)\\w{6}|\\.?tmp.*|.*\\.tmp");

  private final DateTimeFormatter times;
  private final Supplier<Screen> screens;
  private static final Map<Long, String> USER_NAMES = new ConcurrentHashMap<>();

  private record Part(String text, Ink ink) {}

  /** {@code screens} is called for each line, since a terminal can be resized. */
  public BriefFormat(TimeZone zone, Supplier<Screen> screens, boolean withDate) {
    this.times =
        DateTimeFormatter.ofPattern(withDate ? "uuuu-MM-dd HH:mm:ss" : "HH:mm:ss", Locale.ROOT)
            .withZone(zone.toZoneId());
    this.screens = screens;
  }

  @Override
  public List<String> lines(Event event) {
    Screen screen = screens.get();
    Action action = event.action();
    if (action == null) {
      String loss = "lost at least " + Amounts.count(Math.max(1, event.size()), "event");
      Part time = new Part(time(event.micros()), Ink.FAINT);
      return List.of(join(List.of(time, new Part(loss, Ink.RED)), screen));
    }
    List<String> lines = new ArrayList<>(List.of(line(event, action, screen)));
    Content content = event.content();
    String written = content.line() != null ? content.line() : content.data();
    for (String text :
        written == null ? new String[0] : written.replaceFirst("\n\\z", "").split("\n", -1)) {
      lines.add(GAP + GAP + "| " + TailFormat.shown(text));
    }
    for (String text : action.diff()) {
      Ink ink = text.startsWith("+") ? Ink.GREEN : text.startsWith("-") ? Ink.RED : Ink.FAINT;
      lines.add(GAP + GAP + screen.paint(screen.show(text.replace("\t", "    ")), ink));
    }
    return lines;
  }

  @Override
  public String warning(long micros, String message) {
    return time(micros) + GAP + "warning: " + message;
  }

  @Override
  public String start(long micros, RunDescription run) {
    return time(micros) + GAP + "started " + GAP + run.words();
  }

  @Override
  public String end(long micros, EventLog.Totals totals) {
    return time(micros) + GAP + "ended   " + GAP + totals.words();
  }

  /**
   * Describes a process as an action's line does: its chain of parents, its user, and its
   * container, cron job or unit.
   */
  public static String describe(Caller caller, Screen screen) {
    String user = screen.show(Chain.user(caller, BriefFormat::userName));
    return String.join(GAP, chain(caller, screen), user, screen.show(Chain.context(caller)))
        .strip();
  }

  /**
   * Formats an action. To fit the screen, the path is shortened first, then the chain of parents,
   * and last the line is truncated.
   */
  private String line(Event event, Action action, Screen screen) {
    String verb = action.kind().label();
    List<String> paths = paths(event, action, screen);
    String chain = origin(event, screen);
    Caller who = Objects.requireNonNullElse(event.content().sender(), event.caller());
    List<Part> tail =
        List.of(
            new Part(screen.show(Chain.user(who, BriefFormat::userName)), Ink.PLAIN),
            new Part(amount(event, action), Ink.GREEN),
            new Part(screen.show(Chain.context(who)), Ink.FAINT));
    String padding = " ".repeat(Math.max(0, VERB_WIDTH - verb.length()));
    List<Part> parts = new ArrayList<>();
    parts.add(new Part(time(event.micros()), Ink.FAINT));
    parts.add(new Part(verb + padding, inkOf(action.kind())));
    Part detail = new Part(detail(event, action, screen), Ink.YELLOW);
    int room =
        screen.columns() - width(parts) - width(tail) - width(List.of(detail)) - GAP.length();
    String subject = fit(paths, Math.max(MIN_SUBJECT_WIDTH, room - Screen.width(chain)), screen);
    chain = screen.keepStart(chain, Math.max(MIN_CHAIN_WIDTH, room - Screen.width(subject)));
    parts.addAll(List.of(new Part(subject, Ink.PLAIN), detail, new Part(chain, Ink.BOLD)));
    parts.addAll(tail);
    return join(parts, screen);
  }

  private static int width(List<Part> parts) {
    return parts.stream()
        .filter(part -> !part.text().isEmpty())
        .mapToInt(part -> Screen.width(part.text()) + GAP.length())
        .sum();
  }

  private static String join(List<Part> parts, Screen screen) {
    StringJoiner line = new StringJoiner(GAP);
    int room = screen.columns();
    for (Part part : parts) {
      if (!part.text().isEmpty() && room >= Math.min(MIN_PART_WIDTH, Screen.width(part.text()))) {
        line.add(screen.paint(screen.keepStart(part.text(), room), part.ink()));
      }
      room -= width(List.of(part));
    }
    return line.toString();
  }

  /**
   * Joins the paths, shortened from their starts to this width. Of two paths only the directories
   * are given up, since a rename says nothing without both names.
   */
  private static String fit(List<String> paths, int width, Screen screen) {
    if (paths.size() == 1) {
      return screen.keepEnd(paths.get(0), width);
    }
    int room = width - Screen.width(arrow(screen));
    String from = keepName(paths.get(0), room - Screen.width(paths.get(1)), screen);
    return from + arrow(screen) + keepName(paths.get(1), room - Screen.width(from), screen);
  }

  private static String keepName(String path, int width, Screen screen) {
    int name = Screen.width(path.substring(Math.max(0, path.lastIndexOf('/'))));
    return screen.keepEnd(
        path, Math.max(width, Math.min(name, MAX_KEPT_NAME) + (screen.unicode() ? 1 : 3)));
  }

  /** The action's path, followed by the destination of a rename or the target of a symlink. */
  private static List<String> paths(Event event, Action action, Screen screen) {
    boolean isDirectory =
        event.directory()
            || Set.of(Operation.MKDIR, Operation.RMDIR, Operation.FSYNCDIR).contains(event.op());
    String path =
        screen.show(action.path())
            + (isDirectory && action.kind() != ActionKind.RENAMED ? "/" : "");
    String to = event.to();
    if (action.kind() != ActionKind.RENAMED
        && !(event.failed() && event.op() == Operation.RENAME)
        && (event.op() != Operation.SYMLINK || to == null)) {
      return List.of(path);
    }
    boolean isSibling =
        to != null && event.op() == Operation.RENAME && PathNames.areSiblings(to, action.path());
    String destination = to == null ? "?" : screen.show(isSibling ? PathNames.name(to) : to);
    return List.of(path, destination);
  }

  private static String detail(Event event, Action action, Screen screen) {
    if (event.failed()) {
      String how =
          event.op() != Operation.OPEN
              ? ""
              : OpenFlag.allowWriting(event.flags())
                  ? " to write"
                  : OpenFlag.O_EXEC.in(event.flags()) ? " to run" : " to read";
      String errno = event.result().equals(Event.FAILED) ? "" : ": " + screen.show(event.result());
      return event.op().label() + how + errno;
    }
    if (action.kind() == ActionKind.SLOW) {
      return event.op().label();
    }
    if (movesAnotherFile(event, action)) {
      boolean isSibling = PathNames.areSiblings(event.path(), action.path());
      String source = screen.show(isSibling ? PathNames.name(event.path()) : event.path());
      return "with " + screen.keepEnd(source, MAX_SOURCE_WIDTH);
    }
    StringJoiner words = new StringJoiner(", ");
    if (event.effect().before() != null
        && event.effect().after() != null
        && !action.kind().changesContent()) {
      changesOfOwnership(event.effect(), screen).forEach(words::add);
    } else if (action.kind() == ActionKind.MODE_CHANGED && event.mode() != Event.UNKNOWN) {
      words.add("to " + mode(event.mode()));
    }
    return event.effect().deleted() ? "(deleted, still open)" : words.toString();
  }

  /**
   * Whether an action renamed an existing file over another. The line then names the source, which
   * has disappeared, unless it looks like a temporary file made for this rename.
   */
  private static boolean movesAnotherFile(Event event, Action action) {
    String name = PathNames.name(event.path());
    boolean looksTemporary =
        PathNames.areSiblings(event.path(), action.path())
            && (name.contains(PathNames.name(action.path()))
                || TEMPORARY_NAME.matcher(name).matches());
    return event.op() == Operation.RENAME
        && action.kind() == ActionKind.REPLACED
        && action.bytes() == Event.UNKNOWN
        && !looksTemporary;
  }

  /** The chain of the event's process. A relay whose sender is not known stands for itself. */
  private static String origin(Event event, Screen screen) {
    return !event.content().hasOrigins()
        ? chain(event.caller(), screen)
        : screen.show(
            Chain.origin(event, caller -> Chain.joined(caller, Chain.of(caller), screen)));
  }

  private static String chain(Caller caller, Screen screen) {
    return screen.show(Chain.joined(caller, Chain.of(caller), screen));
  }

  private static String amount(Event event, Action action) {
    StringJoiner words = new StringJoiner(", ");
    if (action.bytes() != Event.UNKNOWN
        && (event.size() != Event.UNKNOWN || action.kind() != ActionKind.REWRITTEN)) {
      words.add(Amounts.bytes(action.bytes()));
    }
    if (event.effect().grewTogether() > 0) {
      words.add("unknown share of " + Amounts.bytes(event.effect().grewTogether()));
    }
    if (event.origin().via() == Via.MAPPING) {
      words.add("through a mapping");
    }
    if (action.times() > 1 && (event.failed() || words.length() == 0)) {
      words.add(Amounts.count(action.times()) + " times");
    }
    if (action.syncs() > 0) {
      words.add(Amounts.count(action.syncs(), "sync"));
    }
    if (action.slowMicros() != Event.UNKNOWN) {
      words.add("a call took " + Amounts.duration(action.slowMicros()));
    }
    return words.toString();
  }

  private static Ink inkOf(ActionKind kind) {
    return switch (kind) {
      case DELETED, REFUSED, FAILED -> Ink.RED;
      case CREATED, APPENDED -> Ink.GREEN;
      case READ, LISTED, RAN, OPENED, TEMPORARY -> Ink.CYAN;
      default -> Ink.YELLOW;
    };
  }

  /** The changes of mode and of owner, as in {@code 644 -> 600}. */
  public static List<String> changesOfOwnership(Effect effect, Screen screen) {
    Ownership before = effect.before();
    Ownership after = effect.after();
    List<String> words = new ArrayList<>();
    if (before == null && after != null) {
      words.add("now " + mode(after.mode()) + " " + screen.show(owner(after)));
    }
    if (before != null && after != null && before.mode() != after.mode()) {
      words.add(mode(before.mode()) + arrow(screen) + mode(after.mode()));
    }
    if (before != null && after != null && before.differsInOwnerOrGroup(after)) {
      words.add(screen.show(owner(before)) + arrow(screen) + screen.show(owner(after)));
    }
    return words;
  }

  public static String arrow(Screen screen) {
    return screen.unicode() ? " → " : " -> ";
  }

  private static String mode(int mode) {
    return Integer.toOctalString(mode & PERMISSIONS);
  }

  private static String owner(Ownership ownership) {
    String group = Users.groupName(ownership.group());
    return userName(ownership.owner()) + ":" + (group == null ? ownership.group() : group);
  }

  static String userName(long uid) {
    return uid == Event.UNKNOWN
        ? "?"
        : USER_NAMES.computeIfAbsent(
            uid, unused -> Objects.requireNonNullElse(Users.name(uid), Long.toString(uid)));
  }

  private String time(long micros) {
    return times.format(Instant.ofEpochSecond(Math.floorDiv(micros, 1_000_000)));
  }
}
