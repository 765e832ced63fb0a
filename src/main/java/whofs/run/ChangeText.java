package whofs.run;

import java.util.ArrayList;
import java.util.Collections;
import java.util.EnumMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.regex.Pattern;
import whofs.action.BriefFormat;
import whofs.action.Chain;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Identity;
import whofs.run.Change.Kind;
import whofs.run.Change.Note;
import whofs.terminal.Screen;
import whofs.text.Amounts;
import whofs.text.Names;
import whofs.text.PathNames;

/** The answer as text, by kind of change. A tree that is new or deleted as a whole is one line. */
final class ChangeText implements Consumer<Change> {
  private static final int MAX_AUTHORS = 64;
  private static final Pattern KERNEL_FILES = Pattern.compile("(?s)/(proc|sys|dev(?!/shm/))(/.*)?");

  /** What nearly every program reads or looks for. The rest of /usr/lib holds configuration too. */
  private static final Pattern LIBRARIES_AND_LOCALES =
      Pattern.compile(
          "(?s).*\\.so(\\.[0-9.]+)?|/etc/(ld\\.so\\.(cache|preload)|locale\\.alias)"
              + "|.*/lib(32|64)?/([^/]+-linux-gnu[^/]*|(python|perl)[^/]*|ruby|jvm|node_modules|locale|gconv|glibc-hwcaps)(/.*)?"
              + "|/usr(/local)?/share/(locale[^/]*|i18n|perl[^/]*|zoneinfo)(/.*)?");

  /** A line that may still take in the files below its directory. */
  private static final class Line {
    final Change top;
    final Map<String, Integer> authors = new LinkedHashMap<>();
    long files;
    long bytes;

    Line(Change top) {
      this.top = top;
    }
  }

  private final Screen screen;
  private final int ownPid;
  private final boolean foldsSystemFiles;
  private final Map<Kind, Line> open = new EnumMap<>(Kind.class);

  /** As bytes, since one arrow would make a Java string take two bytes for each character. */
  private final Map<Kind, List<byte[]>> lines = new EnumMap<>(Kind.class);

  private Map.Entry<Caller, String> lastAuthor = Map.entry(Caller.UNKNOWN, "?");
  private long temporary;
  private long folded;
  private boolean hasUnnamed;

  ChangeText(Screen screen, int ownPid, boolean foldsSystemFiles) {
    this.screen = screen;
    this.ownPid = ownPid;
    this.foldsSystemFiles = foldsSystemFiles;
  }

  @Override
  public void accept(Change change) {
    if (foldsSystemFiles && isSystemFile(change)) {
      folded++;
      return;
    }
    if (change.kind() == Kind.TEMPORARY) {
      temporary++;
      return;
    }
    Line line = open.get(change.kind());
    if (line == null || !takesIn(line.top, change)) {
      close(change.kind());
      open.put(change.kind(), new Line(change));
    } else if (!change.event().directory()) {
      line.files++;
      line.bytes += Math.max(0, change.event().size());
      String author = authorOf(change.event().caller());
      if (change.event().caller().comm() != null
          && (line.authors.size() < MAX_AUTHORS || line.authors.containsKey(author))) {
        line.authors.merge(author, 1, Integer::sum);
      }
    }
  }

  void print(Consumer<String> out) {
    for (Kind kind : Kind.values()) {
      close(kind);
      lines.getOrDefault(kind, List.of()).forEach(line -> out.accept(Names.decode(line)));
      if (kind == Kind.TEMPORARY && temporary > 0) {
        out.accept(labelOf(kind) + Amounts.count(temporary, "file"));
      }
    }
    if (folded > 0) {
      out.accept(
          "not shown  "
              + Amounts.count(folded, "path")
              + " of libraries, locales, /proc, /sys and /dev; --include shows them");
    }
    if (hasUnnamed) {
      out.accept("A ? stands for a program that was too brief for fanotify to name.");
    }
  }

  private static boolean isSystemFile(Change change) {
    return KERNEL_FILES.matcher(change.path()).matches()
        || (change.kind().compareTo(Kind.READ) >= 0
            && LIBRARIES_AND_LOCALES.matcher(change.path()).matches());
  }

  private static boolean takesIn(Change top, Change next) {
    return (top.kind() == Kind.CREATED || top.kind() == Kind.DELETED)
        && top.notes().equals(next.notes())
        && PathNames.isWithin(next.path(), top.path());
  }

  private void close(Kind kind) {
    Line line = open.remove(kind);
    if (line == null) {
      return;
    }
    Change top = line.top;
    String from = top.from() == null ? "" : screen.show(top.from()) + BriefFormat.arrow(screen);
    String path = top.event().directory() ? PathNames.join(top.path(), "") : top.path();
    List<String> details = detailsOf(line);
    String text =
        labelOf(kind)
            + from
            + screen.show(path)
            + (details.isEmpty() ? "" : "  (" + String.join(", ", details) + ")")
            + "  "
            + authorsOf(line);
    lines.computeIfAbsent(kind, unused -> new ArrayList<>()).add(Names.encode(text));
  }

  private static String labelOf(Kind kind) {
    return kind.label() + " ".repeat("not shown  ".length() - kind.label().length());
  }

  private List<String> detailsOf(Line line) {
    Change top = line.top;
    List<String> details = new ArrayList<>();
    if (line.files > 0) {
      details.add(
          Amounts.count(line.files, "file")
              + (top.kind() == Kind.CREATED ? ", " + Amounts.bytes(line.bytes) : ""));
    }
    List<String> ownership = BriefFormat.changesOfOwnership(top.event().effect(), screen);
    // "modified" alone means new contents, however they got there.
    boolean isPlain =
        top.kind() == Kind.MODIFIED
            && !top.event().directory()
            && ownership.isEmpty()
            && !top.notes().contains(Note.ATTRIBUTES);
    top.notes().stream()
        .filter(note -> !isPlain || (note != Note.WRITTEN && note != Note.REPLACED))
        .forEach(note -> details.add(note.words));
    details.addAll(ownership);
    if (top.kind() == Kind.REFUSED) {
      details.add(top.event().op().label() + ": " + top.event().result());
    }
    return details;
  }

  /** For a tree, the program that has most of its files. */
  private String authorsOf(Line line) {
    if (line.authors.isEmpty()) {
      hasUnnamed |= line.top.event().caller().comm() == null;
      return authorOf(line.top.event().caller());
    }
    return Collections.max(line.authors.entrySet(), Map.Entry.comparingByValue()).getKey()
        + (line.authors.size() > 1 ? " and others" : "");
  }

  private String authorOf(Caller caller) {
    if (!lastAuthor.getKey().equals(caller)) {
      Identity below =
          caller.identityOrNone().toBuilder()
              .parents(KeptCallers.parentsBelow(ownPid, caller))
              .build();
      List<String> chain =
          Chain.of(
              new Caller(
                  caller.pid(), Event.UNKNOWN, caller.comm(), caller.uid(), caller.gid(), below));
      lastAuthor =
          Map.entry(
              caller,
              String.join(
                  screen.unicode() ? " ← " : " <- ", chain.stream().map(screen::show).toList()));
    }
    return lastAuthor.getValue();
  }
}
