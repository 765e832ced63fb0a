package whofs.it.top;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;
import java.util.function.Consumer;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.Wait;

/** A real terminal of 80 columns with bash in it. The sandbox ends its server. */
final class Tmux {
  static final String PROMPT = "prompt>";

  private final Shell shell;
  private final Path socket;

  Tmux(Sandbox box, Shell shell) {
    this.shell = shell.env("WHOFS", shell.launcher());
    this.socket = box.file("tmux");
    run("new-session", "-d", "-x", 80, "-y", 24, "env PS1='" + PROMPT + " ' bash --norc");
    awaitText(PROMPT);
  }

  List<String> run(Object... words) {
    return shell.run("tmux", "-u", "-f", "/dev/null", "-S", socket, words).lines();
  }

  void type(String line) {
    run("send-keys", "-l", line);
    press("Enter");
  }

  void press(String... keys) {
    run("send-keys", keys);
  }

  /** The value of one of tmux's formats, such as {@code alternate_on}. */
  String get(String variable) {
    return run("display-message", "-p", "#{" + variable + "}").get(0);
  }

  void await(Consumer<List<String>> assertions) {
    Wait.until(() -> assertions.accept(run("capture-pane", "-p")));
  }

  void awaitText(String... texts) {
    await(screen -> assertThat(String.join("\n", screen)).contains(texts));
  }
}
