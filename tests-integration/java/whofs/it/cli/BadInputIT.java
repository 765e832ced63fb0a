package whofs.it.cli;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import whofs.it.support.Mount;
import whofs.it.support.Result;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.User;

/** Bad input gets one message with cause and cure, the right status, and leaves nothing mounted. */
final class BadInputIT {
  @RegisterExtension final Sandbox box = new Sandbox();

  private static final int FAILED = 1;

  private static void assertRefused(Result result, int status, String cause, String cure) {
    assertThat(result.hasStatus(status).out()).isEmpty();
    assertThat(result.err())
        .startsWith("whofs: ")
        .containsSubsequence(cause, cure)
        .doesNotContain("Exception");
    assertThat(result.err().lines()).hasSizeBetween(1, 2);
  }

  @ParameterizedTest(name = "whofs {0}")
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          ''                       | 2 | name a directory             | --help
          -f                       | 2 | PATH                         | --help
          missing                  | 2 | missing: No such file        | name an existing directory
          stauts d                 | 2 | 'stauts' is not a command    | --help
          -l x.log who d           | 2 | put 'who' first              | before any option
          mount status --nonsense  | 2 | --nonsense                   | --help
          --nonsense d             | 2 | --nonsense                   | --help
          --op write,wirte d       | 2 | unknown operation 'wirte'    | write
          --include [a d           | 2 | bad glob '[a'                | ]
          --exclude-regex (a d     | 2 | bad regex '(a'               | correct it
          --uid no-such-user d     | 2 | unknown user 'no-such-user'  | existing name
          --duration soon d        | 2 | bad duration 'soon'          | 30s
          -o nonsense d            | 2 | mount option 'nonsense'      | noexec
          -p --private d           | 2 | contradict                   | give one
          -f --log-keep 2 d        | 2 | rotate a log file            | -l
          -l missing/who.log d     | 1 | cannot write the log         | -l
          unmount d                | 1 | whofs is not mounted on      | whofs status
          """)
  void arguments(String words, int status, String cause, String cure) {
    Shell shell = box.shell().in(box.directory());
    shell.run("mkdir", "d").ok();
    assertRefused(
        shell.whofs(words.isEmpty() ? List.of() : List.of(words.split(" "))), status, cause, cure);
  }

  @Test
  void aDirectoryThatIsCoveredAlready() {
    Path outer = box.directory();
    Path directory = outer.resolve("covered");
    box.shell().run("mkdir", "-p", directory.resolve("inner")).ok();
    Mount mount = box.shell().mount(directory);

    for (Path path : List.of(directory, directory.resolve("inner"), outer)) {
      assertRefused(
          box.shell().whofs(path), FAILED, "already covers " + directory, "whofs unmount");
    }
    box.shell().run("mkdir", directory.resolve("after")).ok();
    mount.log().awaitMessage("mkdir " + directory + "/after 755");
  }

  @Test
  void aLogThatTheUserMayNotWrite() {
    Path log = box.directory().resolve("who.log");
    Result result = box.namespace().as(User.FIRST).whofs("-l", log, box.directoryOf(User.FIRST));
    assertRefused(result, FAILED, log + ": Permission denied", "-l");
  }

  @Test
  void noFuseDevice() {
    Shell shell = box.namespace();
    shell.sh("mount -n -t tmpfs tmpfs /dev; mknod -m 666 /dev/null c 1 3").ok();
    assertRefused(shell.whofs(box.directory()), FAILED, "/dev/fuse", "modprobe fuse");
  }

  @Test
  void noLibfuse() {
    Shell shell = box.namespace();
    String hide =
        "mount -n --bind /dev/null $(ldconfig -p | sed -n 's/.*libfuse\\.so\\.2 .*=> //p')";
    shell.sh(hide).ok();
    assertRefused(shell.whofs(box.directory()), FAILED, "libfuse", "apt install libfuse2");
  }

  @Test
  void aKernelThatRefusesTheMountFailsABackgroundStart() {
    Result result =
        box.shell().run("setpriv", "--bounding-set=-sys_admin", Sandbox.LAUNCHER, box.directory());
    assertRefused(result, FAILED, "cannot mount over", "CAP_SYS_ADMIN");
  }

  @Test
  void noJava() {
    Path bin = box.directory();
    box.shell().sh("ln -s $(command -v readlink) $1", bin).ok();
    Result result = box.shell().env("JAVA_HOME", null).env("PATH", bin).whofs(box.directory());
    assertRefused(result, FAILED, "no Java", "apt install");
  }

  @ParameterizedTest
  @CsvSource({"1.8.0_402, 8", "11.0.22, 11"})
  void aJavaThatIsTooOld(String version, String major) {
    Path home = box.directory();
    String install =
        """
        mkdir bin
        printf '#!/bin/sh\\necho openjdk version \\\\"%s\\\\" >&2\\n' $1 >bin/java
        chmod +x bin/java
        """;
    box.shell().in(home).sh(install, version).ok();
    Result result = box.shell().env("JAVA_HOME", home).whofs(box.directory());
    assertRefused(result, FAILED, "Java " + major + " is too old", "17");
  }
}
