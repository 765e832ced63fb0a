package whofs.it.top;

import java.util.List;
import whofs.it.support.Child;
import whofs.it.support.Json;
import whofs.it.support.Result;
import whofs.it.support.Shell;

/** A {@code whofs top} off a terminal, which prints JSON at its end. */
record TopRun(Shell shell, Child process) {
  static TopRun start(Shell shell, Object... arguments) {
    return new TopRun(
        shell,
        shell.start(shell.launcher(), "top", "--format", "json", arguments).awaitErr("Ctrl-C"));
  }

  /** The most memory that it has had, in bytes. */
  long peakBytes() {
    return 1024
        * Long.parseLong(
            shell.run("awk", "/VmHWM/ {print $2}", "/proc/" + process.pid() + "/status").text());
  }

  Result end() {
    shell.signal("INT", process.pid());
    return process.finish().ok();
  }

  List<Json> rows() {
    return Json.lines(end().out());
  }
}
