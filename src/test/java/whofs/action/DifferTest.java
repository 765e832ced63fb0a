package whofs.action;

import static org.assertj.core.api.Assertions.assertThat;

import com.github.difflib.UnifiedDiffUtils;
import com.github.difflib.patch.PatchFailedException;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.constraints.IntRange;
import net.jqwik.api.constraints.Size;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import whofs.event.Action;
import whofs.event.ActionKind;
import whofs.event.Caller;
import whofs.event.Effect;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.event.Origin;
import whofs.event.Processes;

class DifferTest {
  @TempDir Path directory;

  private static List<String> diff(Differ differ, ActionKind kind, Path path) {
    Event event =
        Event.of(Operation.WRITE, path.toString()).build(0, Caller.UNKNOWN, Origin.UNKNOWN);
    differ.note(event.withTime(Event.now()));
    return differ
        .addDiff(event.withAction(new Action(kind, event.path(), 1, 1, List.of()), Effect.NONE))
        .action()
        .diff();
  }

  private static List<String> change(Path file, String before, String after) throws IOException {
    Files.writeString(file, before);
    Differ differ = new Differ(List.of(file.toString()));
    Files.writeString(file, after);
    return diff(differ, ActionKind.REWRITTEN, file);
  }

  private List<String> change(String before, String after) throws IOException {
    return change(directory.resolve("f"), before, after);
  }

  @Test
  void oldLinesStandBeforeNewOnes() throws IOException {
    Path file = directory.resolve("f");

    assertThat(change("a\nb\nc\n", "a\nB\nc\n"))
        .containsExactly("--- " + file, "+++ " + file, "@@ -1,3 +1,3 @@", " a", "-b", "+B", " c");
  }

  @Test
  void aDiffSaysWhenOthersWroteToo() throws IOException {
    Path file = Files.writeString(directory.resolve("f"), "");
    Differ differ = new Differ(List.of(file.toString()));
    Files.writeString(file, "theirs\nmine\n");
    differ.note(
        Event.of(Operation.WRITE, file.toString())
            .build(0, Processes.caller(8, "other", null), Origin.UNKNOWN));

    assertThat(diff(differ, ActionKind.APPENDED, file))
        .startsWith("note: others wrote too, and some of these lines may be theirs: other[8]")
        .endsWith("+theirs", "+mine");

    Files.writeString(file, "mine\n");
    assertThat(diff(differ, ActionKind.REWRITTEN, file)).startsWith("--- " + file);
  }

  @Test
  void anEmptyFileStartsAtLineZero() throws IOException {
    assertThat(change("", "a\n")).endsWith("@@ -0,0 +1,1 @@", "+a");
    assertThat(change("a\n", "")).endsWith("@@ -1,1 +0,0 @@", "-a");
  }

  @Test
  void itSaysWhyThereIsNoDiff() throws IOException {
    String large = "no diff: over 1 MiB or 10,000 lines";

    assertThat(change("a\n", "a\n")).containsExactly("no diff: the content is the same");
    assertThat(change("a\n", "a\0")).containsExactly("no diff: binary file");
    assertThat(change("a\n", "a".repeat(Differ.MAX_BYTES + 1))).containsExactly(large);
    assertThat(change("a\n".repeat(Differ.MAX_LINES + 1), "a\n")).containsExactly(large);
    assertThat(change("a\n".repeat(Differ.MAX_LINES), "a\n".repeat(Differ.MAX_LINES - 1)))
        .contains("-a");
  }

  @Test
  void aLostLastNewlineIsAChange() throws IOException {
    assertThat(change("a\n", "a")).endsWith("+(no newline at the end)");
  }

  @Test
  void aLinkIsFollowedThroughCreationAndDeletion() throws IOException {
    Path target = directory.toRealPath().resolve("target");
    Differ differ =
        new Differ(List.of(Files.createSymbolicLink(directory.resolve("link"), target).toString()));
    Files.writeString(target, "a\n");

    assertThat(diff(differ, ActionKind.CREATED, directory.resolve("other"))).isEmpty();
    assertThat(diff(differ, ActionKind.MODE_CHANGED, target)).isEmpty();
    assertThat(diff(differ, ActionKind.CREATED, target)).endsWith("+a");
    Files.delete(target);
    assertThat(diff(differ, ActionKind.DELETED, target)).endsWith("-a");
  }

  @Property(seed = "1", tries = 200)
  void theDiffTurnsTheOldTextIntoTheNew(
      @ForAll @Size(max = 30) List<@IntRange(max = 4) Integer> from,
      @ForAll @Size(max = 30) List<@IntRange(max = 4) Integer> to)
      throws IOException, PatchFailedException {
    List<String> words = List.of("a", "", "+b", "-c", "@@ -1,0 +1,0 @@");
    List<String> before = from.stream().map(words::get).toList();
    List<String> after = to.stream().map(words::get).toList();
    Path file = Files.createTempFile("whofs", ".txt");
    try {
      List<String> diff = change(file, textOf(before), textOf(after));
      assertThat(UnifiedDiffUtils.parseUnifiedDiff(diff).applyTo(before)).isEqualTo(after);
    } finally {
      Files.delete(file);
    }
  }

  private static String textOf(List<String> lines) {
    return lines.isEmpty() ? "" : String.join("\n", lines) + "\n";
  }
}
