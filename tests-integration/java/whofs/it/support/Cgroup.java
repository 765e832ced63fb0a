package whofs.it.support;

import java.nio.file.Path;
import java.util.List;

/** A cgroup below the test's own, with one controller. Closing it kills what is still inside. */
public final class Cgroup implements AutoCloseable {
  private static final String CREATE =
      """
      own=$(sed -n "s/^[0-9]*:$1://p" /proc/self/cgroup)
      top=/sys/fs/cgroup/$1
      if [ -z "$own" ]; then
        own=$(sed -n 's/^0:://p' /proc/self/cgroup) top=/sys/fs/cgroup
        grep -qw "$1" "$top$own/cgroup.subtree_control"
      fi
      mktemp -d "$top$own/whofs-it-XXXXXX"
      """;

  private final Shell shell;
  private final Path path;

  /** Skips the test where the controller is not to be had without changing another cgroup. */
  public Cgroup(Shell shell, String controller) {
    Result made = shell.sh(CREATE, controller);
    Skips.without(made.status() == 0, "a " + controller + " controller for the tests' cgroups");
    this.shell = shell;
    this.path = Path.of(made.text());
  }

  public void limitTasks(Object count) {
    shell.sh("echo $2 >$1/pids.max", path, count).ok();
  }

  /** How many threads and processes the limit has refused so far. */
  public long refusedTasks() {
    return Long.parseLong(shell.sh("sed -n 's/^max //p' $1/pids.events", path).ok().text());
  }

  public void limitMemory(int megabytes) {
    shell
        .sh(
            "for f in $1/memory.{max,limit_in_bytes}; do [ ! -e $f ] || echo $2M >$f; done",
            path,
            megabytes)
        .ok();
  }

  /** The words that run a command in this cgroup. */
  public List<String> prefix() {
    return List.of("sh", "-c", "echo $$ >$0/cgroup.procs; exec \"$@\"", path.toString());
  }

  @Override
  public void close() {
    Wait.until(() -> shell.sh("xargs -r kill -9 <$1/cgroup.procs || :; rmdir $1", path).ok());
  }
}
