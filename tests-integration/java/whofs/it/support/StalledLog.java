package whofs.it.support;

import java.nio.file.Path;

/** A FIFO to log to, whose reader reads nothing until it is told to. */
public final class StalledLog {
  private final Shell shell;
  private final Path path;
  private final Child reader;

  public StalledLog(Sandbox box) {
    shell = box.shell();
    path = box.file("log.fifo");
    reader =
        shell
            .startSh("mkfifo $1; exec 3<>$1; echo open; read -r; exec cat <&3 >/dev/null", path)
            .awaitOut("open");
  }

  public Path path() {
    return path;
  }

  /** Causes more lines than a pipe holds, and fewer events than make a caller wait. */
  public void fill(Mount mount) {
    shell.sh("for i in {1..1000}; do echo x; done >$1/filler", mount.path()).ok();
  }

  public void resume() {
    reader.send("go");
  }
}
