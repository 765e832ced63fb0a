package whofs.it.support;

import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/**
 * A way to run commands: as whom, where and for how long. It is immutable. Words may be paths,
 * numbers or collections of words, and must be ASCII: spell other bytes {@code $'\xff'} in a
 * script.
 */
public final class Shell {
  private final Sandbox sandbox;
  private Map<String, String> environment;
  private Path directory;
  private User user = User.ROOT;
  private Duration timeout = Wait.scaled(Duration.ofSeconds(60));
  private Long namespaceHolder;
  private Path launcher;

  Shell(Sandbox sandbox, Map<String, String> environment, Path directory) {
    this.sandbox = sandbox;
    this.environment = environment;
    this.directory = directory;
  }

  public Shell as(User other) {
    Shell shell = copy();
    shell.user = other;
    return shell;
  }

  public Shell in(Path workingDirectory) {
    Shell shell = copy();
    shell.directory = workingDirectory;
    return shell;
  }

  public Shell timeout(Duration limit) {
    Shell shell = copy();
    shell.timeout = Wait.scaled(limit);
    return shell;
  }

  /** A null value removes the variable. */
  public Shell env(String name, Object value) {
    Shell shell = copy();
    shell.environment = new HashMap<>(environment);
    shell.environment.compute(name, (key, old) -> value == null ? null : value.toString());
    return shell;
  }

  /** Uses this launcher for {@link #whofs}, for mounts and as {@code $WHOFS} in scripts. */
  public Shell launcher(Path other) {
    Shell shell = copy();
    shell.launcher = other;
    return shell;
  }

  /** Another user gets a copy, since the checkout may be closed to them. */
  public Path launcher() {
    if (launcher != null) {
      return launcher;
    }
    return user.uid() == 0 ? Sandbox.LAUNCHER : sandbox.publicLauncher();
  }

  public Result run(Object... words) {
    return start(words).finish();
  }

  /** Runs a bash script, which stops at its first failure. The arguments are $1, $2 and so on. */
  public Result sh(String script, Object... arguments) {
    return startSh(script, arguments).finish();
  }

  public Result python(String script, Object... arguments) {
    return startPython(script, arguments).finish();
  }

  public Result whofs(Object... arguments) {
    return run(launcher(), arguments);
  }

  public Child startSh(String script, Object... arguments) {
    Shell shell = script.contains("WHOFS") ? env("WHOFS", launcher()) : this;
    return shell.start("bash", "-euo", "pipefail", "-c", script, "bash", arguments);
  }

  public Child startPython(String script, Object... arguments) {
    return start("python3", "-I", "-S", "-u", "-c", script, arguments);
  }

  public Child start(Object... words) {
    List<String> command = new ArrayList<>();
    if (namespaceHolder != null) {
      command.addAll(List.of("nsenter", "--mount", "--target=" + namespaceHolder, "--"));
    }
    command.addAll(user.prefix());
    // A build that was started in the background ignores SIGINT, and its children would too.
    command.addAll(List.of("env", "--default-signal", "--chdir=" + directory, "--"));
    command.addAll(flatten(words));
    return sandbox.adopt(new Child(command, environment, sandbox.outputs(), timeout));
  }

  /** Sends a signal, such as {@code INT}, to one process. */
  public void signal(String name, long pid) {
    sh("kill -s $1 $2", name, pid).ok();
  }

  /** Mounts in the background, and logs to a fresh file unless the options name a destination. */
  public Mount mount(Path path, Object... options) {
    List<String> words = flatten(options);
    if (words.stream().noneMatch(List.of("-l", "--syslog", "--logback")::contains)) {
      words.addAll(List.of("-l", sandbox.file("who.log").toString()));
    }
    return mountWith(path, launcher(), words, path);
  }

  /** Mounts with {@code -f}, and returns once the mount answers. */
  public Mount mountInForeground(Path path, Object... options) {
    return mountWith(path, launcher(), "-f", options, path);
  }

  /** Mounts over a path with exactly this command, of which nothing is assumed but -f and -l. */
  public Mount mountWith(Path path, Object... command) {
    return sandbox.adopt(new Mount(this, path, flatten(command)));
  }

  /** Whether anything is mounted exactly here, as this shell sees it. */
  public boolean isMounted(Path path) {
    return mountPoints().contains(path.toString());
  }

  List<String> mountPoints() {
    long pid = namespaceHolder == null ? ProcessHandle.current().pid() : namespaceHolder;
    return Processes.read(pid, "mountinfo")
        .lines()
        .map(line -> line.split(" ")[4].translateEscapes())
        .toList();
  }

  Shell inNamespaceOf(long pid) {
    Shell shell = copy();
    shell.namespaceHolder = pid;
    return shell;
  }

  Path directory() {
    return directory;
  }

  Sandbox sandbox() {
    return sandbox;
  }

  private Shell copy() {
    Shell shell = new Shell(sandbox, environment, directory);
    shell.user = user;
    shell.timeout = timeout;
    shell.namespaceHolder = namespaceHolder;
    shell.launcher = launcher;
    return shell;
  }

  private static List<String> flatten(Object... words) {
    List<String> flat = new ArrayList<>();
    for (Object word : words) {
      if (word instanceof Object[] array) {
        flat.addAll(flatten(array));
      } else if (word instanceof Collection<?> collection) {
        flat.addAll(flatten(collection.toArray()));
      } else {
        flat.add(word.toString());
      }
    }
    return flat;
  }
}
