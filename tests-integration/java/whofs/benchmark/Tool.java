package whofs.benchmark;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;

/** What a workload runs on: the plain directory, or a filesystem mounted over it. */
enum Tool {
  PLAIN,
  WHOFS,
  /** An earlier build, which runs only if its launcher is given. */
  WHOFS_BEFORE,
  WHOFS_JSON,
  WHOFS_FILTERED,
  /** Its target is a single file that no workload touches. */
  WHOFS_ONE_FILE,
  LOGGEDFS,
  LOGGEDFS_FILTERED,
  BINDFS,
  PASSTHROUGH_LL;

  /** One pattern that no path matches: the cheapest filter that LoggedFS has. */
  private static final String EXCLUDE_ALL =
      """
      <loggedFS logEnabled="true" printProcessName="true">
        <includes><include extension="^$" uid="*" action=".*" retname=".*"/></includes>
      </loggedFS>
      """;

  boolean isWhofs() {
    return name().startsWith("WHOFS");
  }

  boolean logsEverything() {
    return this == WHOFS || this == WHOFS_BEFORE || this == WHOFS_JSON || this == LOGGEDFS;
  }

  boolean excludesEverything() {
    return this == WHOFS_FILTERED || this == WHOFS_ONE_FILE || this == LOGGEDFS_FILTERED;
  }

  /** whofs goes to the background, which is its default. The others stay in the foreground. */
  List<Object> command(Setup setup, Path directory, Path log) throws IOException {
    return switch (this) {
      case PLAIN -> List.of();
      case WHOFS -> List.of(setup.launcher(), "-l", log, directory);
      case WHOFS_BEFORE -> List.of(setup.earlierLauncher(), "-l", log, directory);
      case WHOFS_JSON -> List.of(setup.launcher(), "-l", log, "--format", "json", directory);
      case WHOFS_FILTERED ->
          List.of(setup.launcher(), "-l", log, "--include-regex", "^$", directory);
      case WHOFS_ONE_FILE ->
          List.of(setup.launcher(), "-l", log, Files.writeString(directory.resolve("target"), ""));
      case LOGGEDFS -> List.of("loggedfs", "-f", "-p", "-l", log, directory);
      case LOGGEDFS_FILTERED -> {
        Path rules = Files.writeString(setup.scratch().resolve("exclude-all.xml"), EXCLUDE_ALL);
        yield List.of("loggedfs", "-f", "-p", "-l", log, "-c", rules, directory);
      }
      case BINDFS -> List.of("bindfs", "-f", directory, directory);
      case PASSTHROUGH_LL ->
          List.of(
              setup.program("passthrough_ll"),
              "-f",
              "-oallow_other,cache=never,source=" + directory,
              directory);
    };
  }

  @Override
  public String toString() {
    return this == PASSTHROUGH_LL ? "passthrough_ll" : Choice.nameOf(this);
  }
}
