package whofs.it.log;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.time.Instant;
import java.time.OffsetDateTime;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import whofs.it.support.Json;
import whofs.it.support.Log;
import whofs.it.support.Mount;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.User;
import whofs.it.support.Wait;

/** Where events go: a file, stdout or the default log, with rotation. */
final class LogDestinationsIT {
  @RegisterExtension final Sandbox box = new Sandbox();

  private static final String WRITE_BYTES = "dd if=/dev/zero of=$1/f bs=1 count=$2 status=none";

  @Test
  void aNewLogIsPrivateAndCompleteWhenUnmountReturns() {
    Mount mount = box.shell().mount(box.directory(), "--op", "write");
    box.shell().sh(WRITE_BYTES, mount.path(), 3000).ok();

    String script = "$WHOFS unmount $1; grep -c 'bytes written' $2; stat -c %a $2";
    assertThat(box.shell().sh(script, mount.path(), mount.logFile()).lines())
        .containsExactly("3000", "600");
  }

  @Test
  void aForegroundMountAppendsToItsFileAndLeavesStdoutEmpty() {
    Path log = box.file("who.log");
    box.shell().sh("echo earlier >$1; chmod 640 $1", log).ok();
    Mount mount = box.shell().mountInForeground(box.directory(), "-l", log, "--op", "mkdir");

    box.shell().run("mkdir", mount.path().resolve("d")).ok();

    Wait.until(() -> assertThat(mount.log().rawLines()).hasSize(2).startsWith("earlier"));
    assertThat(mount.launcher().out()).isEmpty();
    assertThat(box.shell().run("stat", "-c", "%a", log).text()).isEqualTo("640");
  }

  @Test
  void jsonOnStdoutIsNothingButEvents() {
    Shell shell = box.shell().env("TZ", "Asia/Kolkata");
    Mount mount =
        shell.mountInForeground(box.directory("rwxrwxrwx"), "--format", "json", "--key", "k");
    Path file = mount.path().resolve("f");
    Instant before = Instant.now();

    long pid =
        shell
            .as(User.FIRST)
            .sh("printf ab >$1; printf cde >>$1; ! test -e $1$'\\xff'", file)
            .ok()
            .pid();

    Json missing = mount.log().awaitEvent(event -> event.fields().containsKey("path_base64"));
    assertThat(missing.text("result")).isEqualTo("ENOENT");
    Json append = mount.log().events(event -> event.is("write", file)).get(1);
    assertThat(append.fields())
        .containsAllEntriesOf(
            Map.of("size", 3L, "offset", 2L, "result", "ok", "via", "fuse", "key", "k"))
        .containsAllEntriesOf(Map.of("pid", pid, "comm", "bash", "uid", 61001L, "gid", 62001L));
    assertThat(append.text("time")).matches(".*T.*\\.\\d{6}\\+05:30");
    assertThat(OffsetDateTime.parse(append.text("time")).toInstant())
        .isBetween(before, Instant.now());
  }

  @Test
  void theDefaultLogIsInTheStateDirectoryAndRotates() {
    Path home = box.directory();
    Path logs = box.directory();
    Mount mount =
        box.shell()
            .env("HOME", home)
            .mountWith(logs, Sandbox.LAUNCHER, logs, "--log-max-size", "1K");

    box.shell().sh(WRITE_BYTES, logs, 100).ok();
    mount.unmount();

    List<String> files = box.shell().sh("cd $1/.local/state/whofs; stat -c %a .; ls", home).lines();
    String name = files.get(1);
    assertThat(files)
        .containsExactly("700", name, name + ".1", name + ".2", name + ".3", name + ".4");
    assertThat(mount.launcher().err()).contains("tail -F " + home + "/.local/state/whofs/" + name);
  }

  @Test
  void rotationKeepsTheNewestEventsWithoutAGap() {
    Mount mount =
        box.shell()
            .mount(box.directory(), "--op", "write", "--log-max-size", "4K", "--log-keep", 2);

    box.shell().sh(WRITE_BYTES, mount.path(), 200).ok();
    mount.unmount();

    List<String> messages = new ArrayList<>();
    for (String suffix : List.of(".2", ".1", "")) {
      Path file = Path.of(mount.logFile() + suffix);
      assertThat(file.toFile().length()).isBetween(suffix.isEmpty() ? 1L : 3500L, 4096L);
      messages.addAll(Log.of(file).messages());
    }
    assertThat(Path.of(mount.logFile() + ".3")).doesNotExist();
    String where = mount.path() + "/f at offset ";
    assertThat(messages)
        .containsExactlyElementsOf(
            IntStream.range(200 - messages.size() / 2, 200)
                .boxed()
                .flatMap(
                    at ->
                        Stream.of(
                            "write 1 bytes to " + where + at, "1 bytes written to " + where + at))
                .toList());
  }
}
