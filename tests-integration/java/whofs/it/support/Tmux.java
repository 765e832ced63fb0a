package whofs.it.support;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;
import java.util.function.Consumer;

/** A real terminal of 80 columns with bash in it. The sandbox ends its server. */
public final class Tmux {
  public static final String PROMPT = "prompt>";

  private final Shell shell;
  private final Path socket;

  public Tmux(Sandbox box, Shell shell) {
    this.shell = shell.env("WHOFS", shell.launcher());
    this.socket = box.file("tmux");
    run("new-session", "-d", "-x", 80, "-y", 24, "env PS1='" + PROMPT + " ' bash --norc");
    awaitText(PROMPT);
  }

  public List<String> run(Object... words) {
    return shell.run("tmux", "-u", "-f", "/dev/null", "-S", socket, words).lines();
  }

  public void type(String line) {
    run("send-keys", "-l", line);
    press("Enter");
  }

  public void press(String... keys) {
    run("send-keys", keys);
  }

  /** The value of one of tmux's formats, such as {@code alternate_on}. */
  public String get(String variable) {
    return run("display-message", "-p", "#{" + variable + "}").get(0);
  }

  public void await(Consumer<List<String>> assertions) {
    Wait.until(() -> assertions.accept(run("capture-pane", "-p")));
  }

  public void awaitText(String... texts) {
    await(screen -> assertThat(String.join("\n", screen)).contains(texts));
  }
}
