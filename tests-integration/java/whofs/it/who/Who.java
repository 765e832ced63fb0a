package whofs.it.who;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;
import whofs.it.support.Child;
import whofs.it.support.Result;
import whofs.it.support.Shell;
import whofs.it.support.Wait;
import whofs.it.support.Watch;

/** A running {@code whofs who}. Its sandbox kills it, if the test does not end it. */
record Who(Shell shell, Child process) {
  static Who start(Shell shell, Object... arguments) {
    return new Who(
        shell, shell.start(shell.launcher(), "who", arguments).awaitErr("Ctrl-C ends it"));
  }

  /**
   * The lines that mention a path or anything in it, without their times, and with paths relative
   * to it.
   */
  List<String> about(Path path) {
    return process.log().rawLines().stream()
        .filter(line -> line.contains(path + "/") && !line.startsWith(" "))
        .map(
            line ->
                line.substring("00:00:00  ".length())
                    .replace(path + "/", "")
                    .replaceAll(" {2,}", "  "))
        .toList();
  }

  /** Waits for a line in which the regex is found, and returns all about the directory. */
  List<String> await(Path directory, String regex) {
    Wait.until(
        () ->
            assertThat(about(directory))
                .anySatisfy(line -> assertThat(line).containsPattern(regex)));
    return about(directory);
  }

  Result end() {
    return new Watch(shell, process).end();
  }
}
