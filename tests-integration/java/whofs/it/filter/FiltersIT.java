package whofs.it.filter;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import whofs.it.support.Child;
import whofs.it.support.Line;
import whofs.it.support.Mount;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;

/** Each filter on a real mount: it decides what is logged, and every operation still happens. */
final class FiltersIT {
  @RegisterExtension final Sandbox box = new Sandbox();

  private static final String ONLY_CHANGES = "--op=mkdir,rename,mknod";

  /** Runs a script in a mount, and returns the log's messages with relative paths. */
  private List<String> logged(Path directory, String script, Object... filters) {
    Mount mount = box.shell().mountInForeground(directory, filters);
    box.shell().in(directory).sh(script).ok();
    box.shell().signal("TERM", mount.launcher().pid());
    mount.launcher().finish().ok();
    return mount.log().messages().stream().map(text -> text.replace(directory + "/", "")).toList();
  }

  @Test
  void globsAreAlternativesAndAnExclusionWins() {
    Path directory = box.directory();
    String script =
        "mkdir -p a.log a.txt sub/deep/b.log sub/secret.log top/x sub/top; mv a.txt c.log; mv a.log d.txt";

    assertThat(
            logged(
                directory,
                script,
                ONLY_CHANGES,
                "--include",
                "*.log",
                "--include",
                directory + "/top/**",
                "--exclude",
                "secret*"))
        .containsExactly(
            "mkdir a.log 755",
            "mkdir sub/deep/b.log 755",
            "mkdir top/x 755",
            "rename a.txt to c.log",
            "rename a.log to d.txt");
    assertThat(directory.resolve("sub/secret.log")).isDirectory();
  }

  @Test
  void regexesSearchTheAbsolutePath() {
    Path directory = box.directory();
    String script = "mkdir app1 app2 app other";

    assertThat(
            logged(
                directory,
                script,
                ONLY_CHANGES,
                "--include-regex",
                "/app\\d",
                "--exclude-regex",
                "^/.*2$"))
        .containsExactly("mkdir app1 755");
    assertThat(directory.resolve("app2")).isDirectory();
  }

  @Test
  void classesOfAccessAndExcludedOperations() {
    Path directory = box.directory();
    String script = "cp /bin/true run; chmod 700 run; touch -c run; ./run; cat run >/dev/null";

    assertThat(logged(directory, script, "--perm", "xa", "--exclude-op", "utimens"))
        .containsExactly("chmod run to 100700", "open run");
  }

  @Test
  void onlyFailures() {
    assertThat(
            logged(
                box.directory(), "mkdir -p a/b; ! rmdir a", "--failed", "--exclude-op", "getattr"))
        .containsExactly("rmdir a");
  }

  @Test
  void usersAndNames() {
    Path directory = box.directory("rwxrwxrwx");
    String script =
        """
        for uid in 1 61001 61002; do setpriv --reuid $uid mkdir $uid; done
        setpriv --reuid 61001 mkfifo by-mkfifo
        setpriv --reuid 61001 mv 61001 moved
        mkdir by-root
        """;

    assertThat(
            logged(
                directory,
                script,
                ONLY_CHANGES,
                List.of("--uid", "daemon", "--uid", "61001,61002", "--exclude-uid", "61002"),
                List.of("--comm", "rm,mkdir", "--comm", "mv", "--exclude-comm", "mv")))
        .containsExactly("mkdir 1 755", "mkdir 61001 755");
    assertThat(directory.toFile().list())
        .containsOnly("1", "moved", "61002", "by-mkfifo", "by-root");
  }

  @Test
  void pids() {
    Path directory = box.directory();
    List<Child> callers =
        Stream.of("wanted", "excluded", "unnamed")
            .map(name -> box.shell().startSh("read; exec mkdir $1", directory.resolve(name)))
            .toList();
    long wanted = callers.get(0).pid();
    long excluded = callers.get(1).pid();
    Mount mount =
        box.shell().mount(directory, "--pid", wanted, "--pid", excluded, "--exclude-pid", excluded);

    callers.forEach(caller -> caller.send("go").finish().ok());
    mount.unmount();

    assertThat(mount.log().lines()).extracting(Line::pid).containsOnly(wanted);
    assertThat(directory.toFile().list()).containsOnly("wanted", "excluded", "unnamed");
  }

  @Test
  void aMountWarnsOfFiltersThatCannotMatchAndSaysWhatTheyDropped() {
    Path directory = box.directory();
    Mount mount =
        box.shell()
            .mountInForeground(
                directory, "--include", "/elsewhere/*", "--op", "opendir,mkdir,flush")
            .allowWarning("can never match");
    box.shell().in(directory).sh("mkdir a").ok();
    box.shell().signal("TERM", mount.launcher().pid());

    assertThat(mount.launcher().finish().ok().err())
        .contains(
            "--include '/elsewhere/*' can never match, since it is outside " + directory,
            "--op opendir can never match, since a mount does not give it",
            "--op flush can never match, since a mount gives it only on a network filesystem",
            "no event passed the filters: --include '/elsewhere/*' dropped");
  }

  @Test
  void whoDoesNotSayThatNothingHappenedIfAFilterHidIt() {
    Path directory = box.directory();
    Child who =
        box.shell()
            .start(Sandbox.LAUNCHER, "who", "--include", "*.conf", directory)
            .awaitErr("Ctrl-C");
    box.shell().in(directory).sh("echo x >a.log").ok();
    box.shell().signal("TERM", who.pid());

    assertThat(who.finish().ok().err())
        .contains("--include '*.conf' dropped")
        .doesNotContain("nothing happened");
  }

  @Test
  void aWatchWarnsOfKindsThatItsSourceLacks() {
    Object[] watch = {"watch", "--source", "fanotify", "--duration", "1ms", box.directory()};

    assertThat(box.shell().whofs(watch, "--op", "chmod,unlink", "--failed").ok().err())
        .contains("--op chmod can never match", "it gives setattr", "--failed can never match")
        .doesNotContain("--op unlink");
    assertThat(box.shell().whofs(watch, "--op", "read", "--perm", "w").ok().err())
        .contains("let through nothing that fanotify gives");
  }

  @Test
  void inotifyWarnsOfAFilterOnTheProcess() {
    for (String source : List.of("inotify", "fanotify")) {
      String said =
          box.shell()
              .whofs(
                  "watch", "--source", source, "--duration", "1ms", "--comm", "rm", box.directory())
              .ok()
              .err();

      assertThat(said.contains("drops all but some writes"))
          .as(said)
          .isEqualTo(source.equals("inotify"));
    }
  }

  @Test
  void globsStartFromTheHomeAndTheWorkingDirectory() {
    Path directory = box.directory();
    Shell shell =
        box.shell()
            .env("HOME", directory.toString())
            .env("SUDO_USER", "")
            .in(directory.getParent());
    Mount mount =
        shell.mountInForeground(
            directory,
            ONLY_CHANGES,
            "--include",
            "~/a.{log, txt}",
            "--include",
            "./" + directory.getFileName() + "/b");
    box.shell().in(directory).sh("mkdir a.log a.txt a.gz b c c/b").ok();
    box.shell().signal("TERM", mount.launcher().pid());
    mount.launcher().finish().ok();

    assertThat(mount.log().messages())
        .map(text -> text.replace(directory + "/", ""))
        .containsExactly("mkdir a.log 755", "mkdir a.txt 755", "mkdir b 755");
  }
}
