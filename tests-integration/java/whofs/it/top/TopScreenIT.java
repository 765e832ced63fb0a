package whofs.it.top;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import whofs.it.support.Actor;
import whofs.it.support.Processes;
import whofs.it.support.Sandbox;
import whofs.it.support.Tags;
import whofs.it.support.Tmux;
import whofs.it.support.Wait;

/** The live table of {@code whofs top}, in tmux. */
@Tag(Tags.HOST_ONLY)
final class TopScreenIT {
  @RegisterExtension final Sandbox box = new Sandbox();

  private Actor actor;
  private Tmux tmux;

  @BeforeEach
  void start() {
    Path tree = box.directory();
    actor = new Actor(box.shell(), tree);
    tmux = new Tmux(box, box.shell().in(tree));
    tmux.type("modes=$(stty -g); $WHOFS top --source fanotify .");
    tmux.awaitText("q quit");
  }

  @Test
  void keysChangeTheTableAndItFollowsAResize() {
    actor.run("write(open('big', O_WRONLY | O_CREAT), bytes(3000000))");
    actor.run("write(open('odd\\n\\x1b[2J', O_WRONLY | O_CREAT), bytes(1000))");
    tmux.awaitText("> actor[" + actor.pid() + "]", "3.0 MB");

    tmux.press("Enter");
    tmux.awaitText("/big", "odd\\n\\x1b[2J", "of actor[");
    tmux.press("Left", "s");
    tmux.awaitText("sum: file", "/big");
    tmux.press("o", "p");
    tmux.awaitText("order: read", "PAUSED");

    tmux.run("resize-window", "-x", 60, "-y", 10);
    tmux.await(screen -> assertThat(screen).hasSize(10).last().asString().startsWith("q quit"));
    tmux.awaitText("PAUSED", "/big");

    tmux.press("q");
    assertGivenBack();
    tmux.awaitText("/big");
  }

  @ParameterizedTest
  @ValueSource(strings = {"C-c", "C-z"})
  void aControlKeyGivesTheTerminalBack(String key) {
    tmux.press(key);

    assertGivenBack();
  }

  @ParameterizedTest
  @ValueSource(strings = {"TERM", "KILL"})
  void aSignalGivesTheTerminalBack(String signal) {
    ProcessHandle.of(Long.parseLong(tmux.get("pane_pid")))
        .orElseThrow()
        .descendants()
        .map(ProcessHandle::pid)
        .filter(Processes::isJava)
        .forEach(pid -> box.shell().signal(signal, pid));

    assertGivenBack();
  }

  private void assertGivenBack() {
    Wait.until(
        () -> assertThat(tmux.get("alternate_on") + tmux.get("cursor_flag")).isEqualTo("01"));
    tmux.await(screen -> assertThat(screen).anyMatch(line -> line.strip().endsWith(Tmux.PROMPT)));
    tmux.type("[ $(stty -g) = $modes ]; echo status $?");
    tmux.awaitText("status 0");
  }

  @Test
  void aJobInTheBackgroundPrintsOnce() {
    tmux.press("q");
    assertGivenBack();

    tmux.type("clear; sh -c 'timeout 60 $WHOFS top --duration 1ms .; echo ended $?'");

    tmux.awaitText("nothing was read or written", "ended 0");
  }
}
