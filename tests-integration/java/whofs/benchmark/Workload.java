package whofs.benchmark;

import static whofs.benchmark.LogCheck.Due.atLeast;
import static whofs.benchmark.LogCheck.Due.exactly;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Random;
import whofs.benchmark.LogCheck.Due;

/** What is timed, its target as times faster than LoggedFS, and what each operation must log. */
enum Workload {
  APPEND("append 100 bytes to an open file", 2.2, exactly("write", 100)),
  REOPEN(
      "open, append, close", 2.2, exactly("open", 1), exactly("write", 100), exactly("release", 1)),
  STAT("stat, three levels deep", 3, atLeast("getattr", 3)),
  CREATE(
      "create, write, delete",
      2.2,
      exactly("create", 1),
      exactly("write", 100),
      exactly("unlink", 1)),
  WRITE("write in 1 MiB blocks", 12, exactly("write", 1 << 20)),
  READ("read in 1 MiB blocks", 1, atLeast("read", 1 << 20)),
  READ_SMALL("read a large file in 4 KiB blocks", 1, atLeast("read", 4096)),
  READ_MIXED(
      "read 4 MiB in 1 MiB blocks, then again in 4 KiB",
      1,
      atLeast("read", 2 * Workload.MIXED_FILE_BYTES)),
  OTHER_REOPEN("open, append, close; not the owner", 1, exactly("open", 1), exactly("write", 100)),
  OTHER_STAT("stat; not the owner", 1, atLeast("getattr", 3)),
  OTHER_LS("ls -l, 1,000 files; not the owner", 1, atLeast("getattr", Workload.LISTED_FILES)),
  WRITERS("append, 8 writers at once", 1, exactly("write", 100)),
  GIT("git clone, 300 files", 1, atLeast("create", Workload.SOURCE_FILES)),
  TAR("tar x, 300 files", 1, exactly("create", Workload.SOURCE_FILES)),
  GREP(
      "grep -r, 300 files",
      1,
      exactly("open", Workload.SOURCE_FILES),
      atLeast("read", Workload.SOURCE_BYTES)),
  GREP_LARGE(
      "grep -r, 8 logs of 4 MiB",
      1,
      exactly("open", Workload.LOGS),
      atLeast("read", Workload.LOGS * Workload.LOG_BYTES));

  private static final int SOURCE_FILES = 300;

  /** A little less than the sources hold. */
  private static final int SOURCE_BYTES = 2_300_000;

  private static final int LOGS = 8;
  private static final int LOG_BYTES = 4 << 20;
  private static final int LISTED_FILES = 1000;
  private static final int WRITER_COUNT = 8;
  private static final int BIG_FILE_BYTES = 32 << 20;
  private static final int MIXED_FILE_BYTES = 4 << 20;
  private static final String SOUGHT = "12345";
  private static final long MAX_OPERATIONS = 1_000_000;
  private static final List<String> AS_NOBODY =
      List.of("setpriv", "--reuid=65534", "--regid=65534", "--clear-groups");

  final String title;
  final double target;
  final List<Due> dues;

  Workload(String title, double target, Due... dues) {
    this.title = title;
    this.target = target;
    this.dues = List.of(dues);
  }

  boolean isJob() {
    return this == OTHER_LS || this == GIT || this == TAR || this == GREP || this == GREP_LARGE;
  }

  /** Makes the files that the workload expects, before anything is mounted over them. */
  void prepare(Setup setup, Path root) throws IOException {
    Path directory = Files.createDirectory(root.resolve(Choice.nameOf(this)));
    Files.createFile(Files.createDirectory(directory.resolve("inner")).resolve("leaf0"));
    for (int writer = 0; writer < WRITER_COUNT; writer++) {
      Files.createFile(directory.resolve("log" + writer));
    }
    if (this == WRITE || this == READ || this == READ_SMALL) {
      Files.write(directory.resolve("big0"), new byte[BIG_FILE_BYTES]);
    }
    if (this == READ_MIXED) {
      Files.write(directory.resolve("mixed0"), new byte[MIXED_FILE_BYTES]);
    }
    if (this == OTHER_LS) {
      Path listed = Files.createDirectory(directory.resolve("listed"));
      for (int i = 0; i < LISTED_FILES; i++) {
        Files.createFile(listed.resolve("file" + i));
      }
    }
    Commands.run("chmod", "-R", "a+rwX", directory);
    if ((this == GIT || this == TAR || this == GREP) && !Files.exists(sources(setup))) {
      makeSources(sources(setup));
    }
    if (this == GREP) {
      Path tree = Files.createDirectory(directory.resolve("tree"));
      Commands.run("tar", "xf", sources(setup) + ".tar", "-C", tree);
    }
    if (this == GREP_LARGE) {
      makeLogs(Files.createDirectory(directory.resolve("tree")));
    }
  }

  Sample run(Setup setup, Path root, int millis) throws IOException {
    Path directory = root.resolve(Choice.nameOf(this));
    Sample.Limits limits =
        new Sample.Limits(millis, MAX_OPERATIONS, this == WRITERS ? WRITER_COUNT : 1);
    Path copy = directory.resolve("copy" + System.nanoTime());
    return switch (this) {
      case OTHER_REOPEN -> Sample.take(setup, AS_NOBODY, "reopen", directory, limits);
      case OTHER_STAT -> Sample.take(setup, AS_NOBODY, "stat", directory, limits);
      case OTHER_LS -> job(AS_NOBODY, "ls", "-l", directory.resolve("listed"));
      case WRITERS -> Sample.take(setup, List.of(), "append", directory, limits);
      case GIT -> job("git", "clone", "-q", "--no-local", sources(setup), copy);
      case TAR -> job("tar", "xf", sources(setup) + ".tar", "-C", Files.createDirectory(copy));
      case GREP, GREP_LARGE -> job("grep", "-r", SOUGHT, directory.resolve("tree"));
      default -> Sample.take(setup, List.of(), Choice.nameOf(this), directory, limits);
    };
  }

  private static Sample job(Object... command) throws IOException {
    long nanos = Commands.run(command).nanos();
    return new Sample(1, nanos, nanos);
  }

  private static Path sources(Setup setup) {
    return setup.scratch().resolve("sources");
  }

  /** Each ends with the one line that grep is to find. */
  private static void makeLogs(Path tree) throws IOException {
    String line = "a line of a log, with no number\n";
    String text = line.repeat(LOG_BYTES / line.length()) + SOUGHT + "\n";
    for (int i = 0; i < LOGS; i++) {
      Files.writeString(tree.resolve("log" + i), text);
    }
  }

  /** A tree shaped like source code, as a tar archive and as a git repository. */
  private static void makeSources(Path tree) throws IOException {
    Random random = new Random(1);
    for (int i = 0; i < SOURCE_FILES; i++) {
      Path directory = Files.createDirectories(tree.resolve("part" + i % 5 + "/unit" + i % 30));
      StringBuilder text = new StringBuilder();
      random.longs(10 + random.nextInt(800)).forEach(number -> text.append(number).append('\n'));
      Files.writeString(directory.resolve("file" + i), text);
    }
    Commands.run("tar", "cf", tree + ".tar", "-C", tree, ".");
    List<Object> git = List.of("git", "-C", tree, "-c", "user.name=benchmark", "-c", "user.email=");
    Commands.run(git, "init", "-q");
    Commands.run(git, "add", ".");
    Commands.run(git, "commit", "-q", "--no-gpg-sign", "-m", "Sources");
  }
}
