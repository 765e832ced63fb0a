package whofs.it.support;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.UUID;
import java.util.regex.Pattern;

/** A mount that a test has made. Its sandbox unmounts it, if the test does not. */
public final class Mount {
  private static final String MARK = "WHOFS_TEST_MOUNT";
  private static final Pattern TROUBLE =
      Pattern.compile("(?i)warning|events lost|internal error|exception|did not answer");

  /** What a server opens once, when it first needs it, and keeps. */
  private static final Pattern RUNTIME_FILE =
      Pattern.compile(
          "/dev/u?random|.*\\.(jar|jsa)( \\(deleted\\))?|.*/lib/modules|/proc/\\d+/mountinfo");

  private final Shell shell;
  private final Path path;
  private final Child launcher;
  private final Path logFile;
  private final long serverPid;
  private List<String> descriptorsAtStart;
  private final List<Pattern> allowedWarnings = new ArrayList<>();
  private String closingLines = "";

  Mount(Shell shell, Path path, List<String> command) {
    this.shell = shell.in(shell.sandbox().root());
    this.path = path;
    int logOption = command.indexOf("-l");
    this.logFile = logOption < 0 ? null : shell.directory().resolve(command.get(logOption + 1));
    if (Kernel.isBefore(6, 6)) {
      allowWarning("before Linux 6\\.6, ");
    }
    String mark = UUID.randomUUID().toString();
    this.launcher = shell.env(MARK, mark).start(command);
    if (command.contains("-f")) {
      launcher.awaitErr("Ctrl-C unmounts");
    } else {
      launcher.finish().ok();
    }
    this.serverPid =
        Processes.marked(MARK, mark).stream()
            .map(ProcessHandle::pid)
            .filter(Processes::isJava)
            .findFirst()
            .orElseThrow(() -> new AssertionError("no server runs; stderr: " + launcher.err()));
    countDescriptors();
  }

  /** Takes the server's descriptors as those that are no leak. */
  void countDescriptors() {
    // Those in /proc are only cached, and counting them would leave room for a leak.
    descriptorsAtStart =
        descriptors().stream().filter(link -> !link.matches("/proc/\\d+(/.*)?")).toList();
  }

  public Path path() {
    return path;
  }

  public long serverPid() {
    return serverPid;
  }

  /** The command that mounted: still running with -f, and otherwise kept for its output. */
  public Child launcher() {
    return launcher;
  }

  /** The value of -l, or null. */
  public Path logFile() {
    return logFile;
  }

  /** The file of -l, or else stdout. */
  public Log log() {
    if (logFile == null) {
      return launcher.log();
    }
    return logFile.startsWith(path)
        ? new Log(() -> shell.run("cat", logFile).ok().out())
        : Log.of(logFile);
  }

  /** Lines in which this regex is found do not fail the test. */
  public Mount allowWarning(String regex) {
    allowedWarnings.add(Pattern.compile(regex));
    return this;
  }

  /** Unmounts an idle mount: no descriptor may have leaked, and the server must exit. */
  public Result unmount() {
    assertNoLeak();
    Result result = unmountBusy();
    awaitServerExit();
    return result;
  }

  /** Runs {@code whofs unmount}, and leaves the server to drain. */
  public Result unmountBusy() {
    Result result = shell.whofs("unmount", path).ok();
    closingLines += result.err();
    return result;
  }

  public void awaitServerExit() {
    Wait.until(
        () ->
            assertThat(Processes.isRunning(serverPid))
                .as("whether server %d of %s runs", serverPid, path)
                .isFalse());
  }

  /** It has to wait: releases arrive late, and descriptors in /proc are cached for a moment. */
  public void assertNoLeak() {
    Wait.until(() -> assertThat(hasExtraDescriptors()).as(this::describeDescriptors).isFalse());
  }

  boolean hasExtraDescriptors() {
    return descriptors().size() > descriptorsAtStart.size();
  }

  private String describeDescriptors() {
    return "a leak: the server began with " + descriptorsAtStart + " and has " + descriptors();
  }

  /** Whether the server runs and its directory, or its file's, is still covered. */
  boolean isAttached() {
    return Processes.isRunning(serverPid)
        && (shell.isMounted(path) || shell.isMounted(path.getParent()));
  }

  /** SIGTERM ends a mount as the command does, and saves starting a JVM. */
  void end() {
    if (isAttached()) {
      assertNoLeak();
      boolean foreground = launcher.isAlive();
      ProcessHandle.of(serverPid).ifPresent(ProcessHandle::destroy);
      if (foreground) {
        launcher.finish().ok();
      }
    }
    awaitServerExit();
  }

  void assertNoWarning() {
    List<String> warnings = new ArrayList<>();
    (launcher.err() + closingLines).lines().filter(TROUBLE.asPredicate()).forEach(warnings::add);
    if (logFile == null) {
      warnings.addAll(launcher.log().warnings());
    } else if (!(logFile.startsWith(path) && isAttached()) && Files.isRegularFile(logFile)) {
      warnings.addAll(Log.of(logFile).warnings());
    }
    warnings.removeIf(
        line -> allowedWarnings.stream().anyMatch(regex -> regex.matcher(line).find()));
    assertThat(warnings).as("warnings from the server of %s", path).isEmpty();
  }

  private List<String> descriptors() {
    return Processes.descriptors(serverPid).stream()
        .filter(RUNTIME_FILE.asMatchPredicate().negate())
        .toList();
  }
}
