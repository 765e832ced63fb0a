package whofs.it.fuse;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import whofs.it.support.Actor;
import whofs.it.support.Child;
import whofs.it.support.Json;
import whofs.it.support.Log;
import whofs.it.support.Mount;
import whofs.it.support.Rsyslog;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.Wait;

/** A program that waits on inotify hears of writes that go past the mount that it watches. */
final class FollowersIT {
  /** One is watched itself, and the other only through its directory. */
  private static final List<String> FILES = List.of("log", "sub/log");

  private static final String WATCH = "exec inotifywait -m -e modify --format '%e %w%f' log sub";

  private static final String IMFILE =
      """
      global(workDirectory="%s")
      module(load="imfile")
      template(name="bare" type="string" string="%%msg%%\\n")
      input(type="imfile" file="%s/*.log" tag="test" ruleset="ship")
      ruleset(name="ship") { action(type="omfile" file="%s" template="bare") }
      action(type="omfile" file="%s")
      """;

  @RegisterExtension final Sandbox box = new Sandbox();

  @ParameterizedTest
  @EnumSource
  void watcherHearsOfAWriterFromBeforeTheMount(Side side) {
    Crossing crossing = crossingWithFiles(side);
    Actor writer = writer(crossing);
    Optional<Mount> mount = crossing.mount("--format", "json");
    Child watcher = crossing.inside().startSh(WATCH).awaitErr("Watches established");

    writeAndBeHeard(crossing, writer, watcher);

    watcher.close();
    crossing.unmount();
    crossing.awaitServerExit();
    assertTimesStayed(writer);
    if (mount.isPresent()) {
      List<Json> events = mount.get().log().events(event -> !event.has("pid", watcher.pid()));
      assertThat(events)
          .filteredOn(
              event ->
                  !event.is("getattr", crossing.path())
                      || event.has("pid", mount.get().serverPid()))
          .allMatch(writer::isNamedBy)
          .map(writer::summary)
          .containsExactly("write log", "write sub/log", "write log", "write sub/log");
    }
  }

  @ParameterizedTest
  @EnumSource
  void watcherOnADrainingMountHearsOfWritesToTheRealFile(Side side) {
    Crossing crossing = crossingWithFiles(side);
    Optional<Log> log = crossing.mount().map(Mount::log);
    Child watcher =
        crossing.inside().startSh("exec 3<log; " + WATCH).awaitErr("Watches established");
    crossing.unmount();
    Optional<List<String>> atTheUnmount = log.map(Log::rawLines);
    Actor writer = writer(crossing);

    writeAndBeHeard(crossing, writer, watcher);

    watcher.close();
    crossing.awaitServerExit();
    assertTimesStayed(writer);
    assertThat(log.map(Log::rawLines)).isEqualTo(atTheUnmount);
  }

  @ParameterizedTest
  @EnumSource
  void imfileShipsEachLineOnceAcrossAMountRotationsAndAnUnmount(Side side) {
    Shell root = Rsyslog.namespaceWithOwnDev(box);
    Crossing crossing = new Crossing(box, root, Backing.TMPFS, side);
    Path shipped = box.file("shipped");
    List<String> written = new ArrayList<>();
    Consumer<String> ship =
        line -> {
          crossing.inside().sh("echo $1 >>app.log", line).ok();
          written.add(line);
          Wait.until(() -> assertThat(Log.of(shipped).rawLines()).contains(line));
        };
    crossing.inside().sh("touch app.log").ok();
    String rules = IMFILE.formatted(box.directory(), crossing.path(), shipped, box.file("own"));
    Child daemon = Rsyslog.start(box, root, rules);

    ship.accept("before");
    // The mount names those who already watch the tree.
    crossing.mount().ifPresent(mount -> mount.allowWarning("rsyslogd"));
    ship.accept("mounted");
    crossing.inside().sh("mv app.log app.1").ok();
    ship.accept("rotated");
    ship.accept("rotated-again");
    crossing.unmount();
    ship.accept("unmounted");
    ship.accept("unmounted-again");
    crossing.inside().sh("mv app.log app.2").ok();
    ship.accept("last");

    root.signal("TERM", daemon.pid());
    daemon.finish().ok();
    crossing.awaitServerExit();
    assertThat(Log.of(shipped).rawLines()).isEqualTo(written);
  }

  private Crossing crossingWithFiles(Side side) {
    Crossing crossing = new Crossing(box, box.namespace(), Backing.EXT4, side);
    crossing.inside().sh("mkdir sub; touch \"$@\"", FILES).ok();
    return crossing;
  }

  /** It has each file open, and can tell its times. */
  private static Actor writer(Crossing crossing) {
    Actor writer = new Actor(crossing.inside(), crossing.path());
    writer.run(
        "fds = {name: open(name, O_WRONLY | O_APPEND) for name in '%s'.split()}"
            .formatted(String.join(" ", FILES)));
    writer.run(
        "times = lambda fd: [getattr(fstat(fd), f'st_{kind}time_ns') for kind in 'amc']; noted = {}");
    return writer;
  }

  /** Two rounds, since a follower needs more than the first write. */
  private static void writeAndBeHeard(Crossing crossing, Actor writer, Child watcher) {
    for (int round = 0; round < 2; round++) {
      for (String file : FILES) {
        String line = "MODIFY " + file;
        int heard = Collections.frequency(watcher.log().rawLines(), line);
        String write = "fd = fds['%s']; write(fd, b'x'); noted[fd] = times(fd)".formatted(file);
        crossing.whileServerIsStopped(() -> writer.run(write));
        Wait.until(
            () ->
                assertThat(watcher.log().rawLines())
                    .filteredOn(line::equals)
                    .hasSizeGreaterThan(heard));
      }
    }
  }

  private static void assertTimesStayed(Actor writer) {
    writer.run("now = {fd: times(fd) for fd in noted}; assert now == noted, (noted, now)");
    writer.runLast("assert [fstat(fd).st_size for fd in fds.values()] == [2, 2]");
  }
}
