package whofs.it.install;

import static org.assertj.core.api.Assertions.assertThat;
import static whofs.it.install.Packages.STANDALONE;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import whofs.it.support.Json;
import whofs.it.support.Log;
import whofs.it.support.Mount;
import whofs.it.support.Processes;
import whofs.it.support.Result;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.Tags;
import whofs.it.support.User;

/**
 * The archive with its own Java and libraries. The scenario "standalone" runs it on a system that
 * has neither.
 */
@Tag(Tags.EXTENDED)
final class StandaloneIT {
  @RegisterExtension static final Sandbox BOX = new Sandbox();

  private static Path top;
  private static Shell shell;

  @BeforeAll
  static void unpack() {
    top = BOX.directory().resolve("any place");
    BOX.shell()
        .sh("mkdir \"$2\"; tar -xf \"$1\" -C \"$2\" --strip-components=1", STANDALONE, top)
        .ok();
    shell = BOX.shell().launcher(top.resolve("bin/whofs")).env("JAVA_HOME", "/nonexistent");
  }

  @Test
  void itMountsWithOnlyItsOwnFilesAndGlibc() throws IOException {
    Path logs = BOX.directory("rwxrwxrwx");
    // With -Xshare:on, Java refuses to start if the class archive does not fit this place.
    Mount mount = shell.env("WHOFS_JAVA_OPTS", "-Xshare:on").mount(logs);
    shell.as(User.FIRST).sh("echo bla >$1/abc", logs).ok();
    mount.log().awaitMessage("4 bytes written to " + logs + "/abc at offset 0");

    List<String> mapped =
        Processes.read(mount.serverPid(), "maps")
            .lines()
            .filter(line -> line.matches(".*\\.(so[.0-9]*|jsa)"))
            .map(line -> line.substring(line.indexOf('/')))
            .toList();
    assertThat(mapped).contains(top + "/lib/runtime/lib/libfuse.so.2", top + "/lib/whofs.jsa");
    assertThat(mapped)
        .filteredOn(file -> !file.startsWith(top + "/"))
        .allMatch(
            file -> file.matches(".*/(ld-linux.*|lib(c|m|dl|rt|pthread|nss_.*|cap|crypt)\\.so.*)"));
    assertThat(mount.unmount().err()).contains("Top writers");
    assertThat(Files.size(STANDALONE)).isLessThan(40_000_000);
    assertThat(top.resolve("share/doc/whofs/licenses/libfuse.so.2.copyright")).isNotEmptyFile();
  }

  @Test
  void itChangesNoFileAndHidesItsOwnFromACommand() {
    Path list = BOX.file("list");
    String script = "\"$0\" who --duration 1ms . >/dev/null 2>&1; ls -m /proc/self/fd";

    assertThat(
            shell
                .whofs(
                    "run",
                    "--format",
                    "json",
                    "-l",
                    list,
                    "--",
                    "sh",
                    "-c",
                    script,
                    shell.launcher())
                .text())
        .isEqualTo("0, 1, 2, 3");
    assertThat(Json.lines(Log.read(list)))
        .filteredOn(each -> each.text("path") != null)
        .extracting(each -> each.text("path"))
        .singleElement()
        .asString()
        .endsWith(".out");
  }

  /** A getconf of the test's own stands for another system. */
  @ParameterizedTest
  @CsvSource({
    "exit 1, 1, is not glibc (Alpine has musl)",
    "echo glibc 2.17, 1, and this system has 2.17",
    "echo glibc 2.$(cut -d \" \" -f 2 \"$TOP/lib/runtime/needs\"), 0, whofs 0."
  })
  void anotherCLibraryGetsOneLine(String getconf, int status, String words) {
    Path bin = BOX.directory();
    shell
        .sh("printf '#!/bin/sh\\n%s\\n' \"$2\" >$1/getconf; chmod +x $1/getconf", bin, getconf)
        .ok();

    Result result =
        shell
            .env("PATH", bin + ":/usr/bin:/bin")
            .env("TOP", top)
            .whofs("--version")
            .hasStatus(status);
    assertThat(result.out() + result.err()).hasLineCount(1).contains(words);
  }

  @Test
  void noexecGetsOneLine() {
    Result result =
        BOX.namespace()
            .sh("mount -n --bind -o noexec \"$1\" \"$1\"; exec sh \"$1/bin/whofs\" status", top);

    assertThat(result.hasStatus(1).err()).hasLineCount(1).contains("mounted noexec");
  }

  @Test
  void withoutJlinkTheBuildWarnsAndGoesOn() {
    Path target = BOX.directory();
    Result result =
        shell
            .sh(
                "mkdir -p $2/a/whofs-1/lib/jni; $1/src/build/make-standalone $2/a/whofs-1 /nonexistent",
                Sandbox.CHECKOUT,
                target)
            .ok();

    assertThat(result.err()).contains("[WARNING] building no whofs-1-linux-", "jlink");
    assertThat(target).isDirectoryNotContaining("glob:**.tar.gz");
  }
}
