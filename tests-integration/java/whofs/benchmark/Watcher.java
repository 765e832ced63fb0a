package whofs.benchmark;

import java.nio.file.Path;
import java.util.List;
import java.util.regex.Pattern;

/** A tool that logs without a mount, and how its lines for a write read. */
enum Watcher {
  PLAIN("(?!)"),
  WHOFS("] write to \\S+/(?<file>\\w+) \\S+ \\[ pid = (?<pid>\\S+) (?<name>.*) uid = "),
  FATRACE("^(?<name>.*)\\((?<pid>\\d+)\\): \\S*W\\S* +\\S+/(?<file>\\w+)$"),
  INOTIFYWAIT("^\\S+ MODIFY (?<file>\\w+)(?<pid>)(?<name>)$");

  final Pattern write;

  Watcher(String write) {
    this.write = Pattern.compile(write);
  }

  /** To be run in the directory: fatrace watches the filesystem that it is started on. */
  List<Object> command(Setup setup, Path directory, Path log) {
    return switch (this) {
      case PLAIN -> List.of();
      case WHOFS -> List.of(setup.launcher(), "watch", "-l", log, directory);
      case FATRACE -> List.of("fatrace", "--current-mount", "--output", log);
      case INOTIFYWAIT -> List.of("inotifywait", "-m", "-r", "-o", log, directory);
    };
  }

  @Override
  public String toString() {
    return this == WHOFS ? "whofs watch" : Choice.nameOf(this);
  }
}
