package whofs.it.guide;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.function.Predicate;
import java.util.regex.Pattern;

/** The commands of the guide, handed out in order. */
final class Guide {
  /** An indented block, a prompt, or a command in a sentence. */
  private static final Pattern COMMAND_IN_PROSE =
      Pattern.compile("^( {4}|\t|\\s*(\\$ |```|~~~))|`(sudo|whofs) ");

  /** A command, the heading that it stands under, and the lines that the guide shows after it. */
  record Example(String heading, String command, List<String> output) {}

  private final Deque<Example> examples = new ArrayDeque<>();

  /** Fails on a command outside a console block, since no test would run that. */
  Guide(String markdown) {
    String heading = "";
    boolean inBlock = false;
    for (String line : markdown.lines().toList()) {
      if (line.equals(inBlock ? "```" : "```console")) {
        inBlock = !inBlock;
      } else if (inBlock && line.startsWith("$ ")) {
        examples.add(new Example(heading, line.substring(2), new ArrayList<>()));
      } else if (inBlock) {
        examples.getLast().output().add(line);
      } else if (line.startsWith("#")) {
        heading = line.replaceFirst("#+ ", "");
      } else {
        assertThat(line).as("text outside a console block").doesNotContainPattern(COMMAND_IN_PROSE);
      }
    }
  }

  /** Drops the commands under the headings that match, which another test runs. */
  void drop(Predicate<String> headings) {
    examples.removeIf(example -> headings.test(example.heading()));
  }

  /** Fails if the section has no command left, or an earlier one has. */
  Example next(String heading) {
    assertThat(examples).as("commands left for '%s'", heading).isNotEmpty();
    Example next = examples.remove();
    assertThat(next.heading()).as("the section of '%s'", next.command()).isEqualTo(heading);
    return next;
  }

  void assertAllTaken() {
    assertThat(examples).as("commands of the guide that did not run").isEmpty();
  }
}
