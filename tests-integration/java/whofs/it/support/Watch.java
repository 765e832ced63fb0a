package whofs.it.support;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;

/** A running {@code whofs watch}. Its sandbox kills it, if the test does not end it. */
public record Watch(Shell shell, Child process) {
  /** Logs JSON to stdout, and returns once everything is being watched. */
  public static Watch start(Shell shell, Object... arguments) {
    return of(shell, shell.start(shell.launcher(), "watch", "--format", "json", arguments));
  }

  /** For a command that ends by becoming the watcher. */
  public static Watch of(Shell shell, Child process) {
    return new Watch(shell, process.awaitErr("Ctrl-C ends it"));
  }

  /**
   * A directory that any user may write to, on a filesystem of its own in the shell's namespace.
   * There no other test's changes can fill the watcher's queue.
   */
  public static Path quietDirectory(Shell namespace) {
    Path directory = namespace.sandbox().directory();
    namespace.run("mount", "-n", "-t", "tmpfs", "-o", "mode=777", "tmpfs", directory).ok();
    return directory;
  }

  public Log log() {
    return process.log();
  }

  /** Runs something while the watcher is stopped, so that it reads every notification late. */
  public void whileStopped(Runnable action) {
    shell.signal("STOP", process.pid());
    String states = "grep -h ^State /proc/$1/task/*/status | sort -u";
    Wait.until(
        () -> assertThat(shell.sh(states, process.pid()).out()).isEqualTo("State:\tT (stopped)\n"));
    action.run();
    shell.signal("CONT", process.pid());
  }

  /** Presses Ctrl-C. */
  public Result end() {
    shell.signal("INT", process.pid());
    return process.finish().ok();
  }
}
