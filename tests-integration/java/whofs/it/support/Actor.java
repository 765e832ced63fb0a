package whofs.it.support;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;

/**
 * A process that stays in one directory and runs Python statements on demand. Started before a
 * watcher, it is one whose name is certain however late its notifications are read.
 */
public final class Actor {
  public static final String NAME = "actor";

  private static final String SCRIPT =
      """
      import mmap, sys
      from os import *
      def append(name):
          fd = open(name, O_WRONLY | O_APPEND | O_CREAT, 0o644)
          write(fd, b'x')
          close(fd)
      write(open('/proc/self/comm', O_WRONLY), sys.argv[1].encode())
      print('ready')
      for statement in sys.stdin:
          exec(statement)
          print('done')
      """;

  private final Path home;
  private final Child process;
  private int marks;

  public Actor(Shell shell, Path home) {
    this.home = home;
    this.process = shell.in(home).startPython(SCRIPT, NAME);
    assertThat(process.nextLine()).isEqualTo("ready");
  }

  public long pid() {
    return process.pid();
  }

  /** Runs one line, in which the functions of {@code os} and {@code append(name)} are at hand. */
  public void run(String statements) {
    assertThat(process.send(statements).nextLine()).isEqualTo("done");
  }

  /** Runs one line, and returns once the process has exited. */
  public void runLast(String statements) {
    process.send(statements).finish().ok();
  }

  /**
   * Runs one line, and returns all that a JSON log of its directory gained by it. A symlink made
   * afterwards marks the end, so a missing event is known to be missing, not late.
   */
  public List<Json> eventsOf(Log log, String statements) {
    int start = mark(log) + 1;
    run(statements);
    int end = mark(log);
    return log.events().subList(start, end);
  }

  /** Those events in short: the operation, then its paths relative to the actor's directory. */
  public List<String> summaryOf(Log log, String statements) {
    return eventsOf(log, statements).stream().map(this::summary).toList();
  }

  public String summary(Json event) {
    String paths = event.text("path") + (event.text("to") == null ? "" : " " + event.text("to"));
    return event.text("op")
        + " "
        + paths.replace(home + "/", "").replace(home.getParent() + "/", "../");
  }

  /** Whether the event carries this process's pid and name. */
  public boolean isNamedBy(Json event) {
    return event.has("pid", pid()) && event.has("comm", NAME);
  }

  /** Returns the mark's position in the log, once everything before it is there. */
  public int mark(Log log) {
    String name = "mark-" + pid() + "-" + marks++;
    run("symlink('.', '" + name + "')");
    Json event = log.awaitEvent("symlink", home.resolve(name));
    return log.events().indexOf(event);
  }
}
