package whofs.it.mount;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import whofs.it.support.Child;
import whofs.it.support.Mount;
import whofs.it.support.Result;
import whofs.it.support.Sandbox;
import whofs.it.support.Wait;

/** A mount meets another server, its own log, or a directory that moves. */
final class OverlapsIT {
  @RegisterExtension final Sandbox box = new Sandbox();

  @Test
  void drainingServerIsNotNamedForItsCallersWrites() {
    Path file = box.directory().resolve("held");
    Mount first = box.shell().mount(file.getParent());
    Child holder =
        box.shell().startSh("exec 3>>$1; echo open; read -r; echo late >&3", file).awaitOut("open");
    first.unmountBusy();
    Mount second = box.shell().mount(file.getParent());

    holder.send("go").finish().ok();

    second.log().awaitMessage("write to " + file);
    assertThat(second.log().rawLines())
        .filteredOn(line -> line.contains("write to"))
        .singleElement()
        .asString()
        .endsWith("[ pid = ? ? uid = ? ]");
    first.awaitServerExit();
  }

  @Test
  void ofTwoMountsStartedTogetherOneIsRefused() {
    Path directory = box.directory();
    String script =
        "for i in 1 2; do { \"$1\" -l /dev/null \"$2\" && echo 0 || echo $?; } & done; wait";

    Result both = box.shell().sh(script, Sandbox.LAUNCHER, directory);
    box.shell().whofs("unmount", directory).ok();

    assertThat(both.lines()).containsExactlyInAnyOrder("0", "1");
    assertThat(both.err()).contains("already covers");
    assertThat(box.shell().isMounted(directory)).isFalse();
  }

  @Test
  void killedServerIsClearedWhereItsDirectoryHasMoved() throws IOException {
    Path top = box.directory();
    Path moved = top.resolve("new 1 %s \\n");
    Mount mount = box.shell().mount(Files.createDirectories(top.resolve("old/inner")));
    box.shell().run("mv", top.resolve("old"), moved).ok();

    box.shell().signal("KILL", mount.serverPid());

    Wait.until(() -> box.shell().run("ls", moved.resolve("inner")).ok());
  }

  @Test
  void logbackMayNotRollUnderTheMount() throws IOException {
    Path directory = box.directory();
    String xml =
        """
        <configuration>
          <appender name="a" class="ch.qos.logback.core.rolling.RollingFileAppender">
            <file>DIR/who.log</file>
            <rollingPolicy class="ch.qos.logback.core.rolling.TimeBasedRollingPolicy">
              <fileNamePattern>DIR/who-%d.log</fileNamePattern>
            </rollingPolicy>
            <encoder><pattern>%msg%n</pattern></encoder>
          </appender>
          <root level="INFO"><appender-ref ref="a"/></root>
        </configuration>
        """;
    Path configuration =
        Files.writeString(box.file("logback.xml"), xml.replace("DIR", directory.toString()));

    Result refused = box.shell().whofs("--logback", configuration, directory).hasStatus(2);

    assertThat(refused.err()).contains("cannot roll " + directory + "/who.log");
    assertThat(box.shell().isMounted(directory)).isFalse();
  }

  @Test
  void tornLastLineOfAnEarlierLogDoesNotSwallowTheNextEvent() throws IOException {
    Path directory = box.directory();
    Path log = Files.writeString(box.file("torn.log"), "half a li");

    box.shell().whofs("-l", log, "--op", "mkdir", directory).ok();
    box.shell().run("mkdir", directory.resolve("d")).ok();
    box.shell().whofs("unmount", directory).ok();

    List<String> lines = Files.readAllLines(log);
    assertThat(lines).hasSize(2).first().isEqualTo("half a li");
    assertThat(lines.get(1)).matches("\\d{4}-.* mkdir .*");
  }

  @Test
  void pipelineThatOpensItsFileLaterDoesNotFeedTheLog() {
    Path directory = box.directory();
    String script =
        """
    "$1" -f "$2" | while read -r line; do echo "$line" >>"$2/log"; done &
    until mountpoint -q "$2"; do :; done
    mkdir "$2/first"; until grep -qs 'mkdir.*first' "$2/log"; do :; done
    mkdir "$2/last"; until grep -qs 'mkdir.*last' "$2/log"; do :; done
    "$1" unmount "$2"; wait
    """;

    box.shell().sh(script, Sandbox.LAUNCHER, directory).ok();

    assertThat(box.shell().run("cat", directory.resolve("log")).lines())
        .filteredOn(line -> line.contains("written to"))
        .isEmpty();
  }

  @Test
  void backgroundServerOutlastsAStalledLogAfterAPlainUnmount() {
    Path directory = box.directory();
    Path fifo = box.file("fifo");
    box.shell().run("mkfifo", fifo).ok();
    Child reader =
        box.shell()
            .startSh("exec 3<>$1 4<$1; echo open; read -r; exec 3>&-; grep -c mkdir <&4", fifo)
            .awaitOut("open");
    box.shell().whofs("-l", fifo, "--op", "mkdir", directory).ok();
    box.shell().sh("cd $1; seq 2000 | xargs mkdir", directory).ok();

    box.shell().run("umount", "-l", directory).ok();

    Wait.until(
        () ->
            assertThat(box.shell().whofs("status").lines())
                .anyMatch(line -> line.contains(directory + " ") && line.contains("draining")));

    assertThat(reader.send("go").finish().lines()).containsExactly("open", "2000");
  }

  @Test
  void serversOwnFileSizeLimitDoesNotBindCallers() {
    Path directory = box.directory();
    box.shell()
        .sh("ulimit -S -f 100; \"$1\" -l /dev/null \"$2\"", Sandbox.LAUNCHER, directory)
        .ok();

    Result written = box.shell().sh("head -c 1M /dev/zero >$1/big; stat -c %s $1/big", directory);
    box.shell().whofs("unmount", directory).ok();

    assertThat(written.lines()).containsExactly("1048576");
  }
}
