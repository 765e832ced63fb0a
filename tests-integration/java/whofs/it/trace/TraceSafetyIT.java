package whofs.it.trace;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import whofs.it.support.Actor;
import whofs.it.support.Child;
import whofs.it.support.Json;
import whofs.it.support.Log;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.Tags;
import whofs.it.support.User;
import whofs.it.support.Wait;
import whofs.it.support.Watch;

/** The eBPF source when it is late, overrun, killed or shown its own log. */
@Tag(Tags.GUEST_ONLY)
class TraceSafetyIT {
  /** More than the ring holds. */
  private static final int FLOOD = 60_000;

  /** Prints those of the arguments, such as prog_id:7, that the kernel still has. */
  private static final String STILL_THERE =
      """
      import ctypes, os, struct, sys
      bpf = {'x86_64': 321, 'aarch64': 280}[os.uname().machine]
      next_id = {'prog_id': 11, 'map_id': 12, 'link_id': 31}
      for argument in sys.argv[1:]:
          kind, number = argument.split(':')
          query = ctypes.create_string_buffer(struct.pack('3I', int(number) - 1, 0, 0), 12)
          found = ctypes.CDLL(None).syscall(bpf, next_id[kind], query, 12) == 0
          if found and struct.unpack('3I', query)[1] == int(number):
              print(argument)
      """;

  private static final String BRIEF_WRITERS =
      """
      mount -n -t cgroup2 cgroup2 "$1"
      group=$1/system.slice/brief.service
      mkdir -p "$group"
      cp /bin/dash "$2/brief-writer"
      (
        echo 0 >"$group/cgroup.procs"
        echo -n 61002 >/proc/self/loginuid
        exec "${@:3}" dash -c 'echo $$; for i in $(seq 1000); do "$0" -c "echo >\\$\\$"; done' "$2/brief-writer"
      )
      rmdir "$group"
      """;

  @RegisterExtension final Sandbox box = new Sandbox();

  @Test
  void aFileThatHasLostItsSecondNameKeepsNoInotifyWatch() {
    Path tree = box.directory();
    Shell shell = box.shell().in(tree);
    Watch watch = Watch.start(shell, "--source", "ebpf", tree);

    shell
        .python(
            "import os\nfor i in range(50): os.mknod('t'); os.link('t', str(i)); os.unlink('t')\nos.mkdir('last')")
        .ok();

    Wait.until(() -> assertThat(watch.log().rawLines()).anyMatch(line -> line.contains("/last")));
    // One is on the tree, and one on its parent.
    String count = "cat /proc/$1/fdinfo/* | grep -c ^inotify";
    Wait.until(() -> assertThat(shell.sh(count, watch.process().pid()).text()).isEqualTo("2"));
    watch.end();
  }

  @Test
  void aThousandWritersAreNamedThoughAllHaveGoneBeforeTheirRecordsAreRead() {
    Path tree = box.directory("rwxrwxrwx");
    Shell shell = box.namespace().in(tree);
    Watch watch = Watch.start(shell, "--source", "ebpf", "--op", "write", tree);
    StringBuilder parent = new StringBuilder();

    watch.whileStopped(
        () ->
            parent.append(
                shell
                    .sh(BRIEF_WRITERS, box.directory(), box.directory(), User.FIRST.prefix())
                    .text()));
    watch.end();

    assertThat(watch.log().events())
        .hasSize(1000)
        .allSatisfy(
            event -> {
              assertThat(event.text("path")).isEqualTo(tree + "/" + event.number("pid"));
              assertThat(event.fields())
                  .containsEntry("comm", "brief-writer")
                  .containsEntry("uid", (long) User.FIRST.uid())
                  .containsEntry("ppid", Long.parseLong(parent.toString()))
                  .containsEntry("auid", 61002L)
                  .containsEntry("unit", "brief.service");
            });
  }

  @Test
  void aFullRingHoldsNobodyUpAndCountsOnlyTheCallsInTheTree() {
    Path tree = box.directory();
    Path log = box.file("who.log");
    Actor actor = new Actor(box.shell(), tree);
    actor.run("f = open('f', O_WRONLY | O_CREAT); g = open('../outside', O_WRONLY | O_CREAT)");
    Watch watch = Watch.start(box.shell(), "--source", "ebpf", "-l", log, tree);

    watch.whileStopped(
        () -> actor.run("[(write(f, b'x'), write(g, b'x')) for _ in range(" + FLOOD + ")]"));
    Wait.until(() -> assertThat(count(log, "write") + lost(log)).isEqualTo(FLOOD));
    actor.run("symlink('f', 'after')");
    watch.end();

    assertThat(lost(log)).isPositive().isEqualTo(FLOOD - count(log, "write"));
    assertThat(count(log, "symlink")).isEqualTo(1);
  }

  @Test
  void itsLogInTheTreeFeedsNothingAndAKillLeavesNothing() {
    Path tree = box.directory();
    Path file = tree.resolve("who.log");
    Actor actor = new Actor(box.shell(), tree);
    Watch watch = Watch.start(box.shell(), "--source", "ebpf", "-l", file, tree);
    Log log = Log.of(file);

    actor.mark(log);
    assertThat(actor.summaryOf(log, "append('f')"))
        .containsExactly("create f", "write f", "release f");
    assertThat(log.events()).noneMatch(event -> event.has("path", file));

    String ids = "cat /proc/$1/fdinfo/* | grep -E '^(prog|map|link)_id' | tr -d '\\t' | sort -u";
    List<String> objects = box.shell().sh("set +o pipefail; " + ids, watch.process().pid()).lines();
    assertThat(box.shell().python(STILL_THERE, objects).lines())
        .hasSizeGreaterThan(20)
        .isEqualTo(objects);
    box.shell().signal("KILL", watch.process().pid());
    Wait.until(() -> assertThat(box.shell().python(STILL_THERE, objects).lines()).isEmpty());
  }

  @Test
  void aLogThatTeeStoresInTheTreeFeedsNothing() {
    Path tree = box.directory();
    Actor actor = new Actor(box.shell(), tree);
    Child pipeline =
        box.shell()
            .in(tree)
            .startSh("$WHOFS watch --source ebpf --format json . | tee who.log")
            .awaitErr("Ctrl-C ends it");

    actor.mark(pipeline.log());
    assertThat(actor.summaryOf(pipeline.log(), "append('f')"))
        .containsExactly("create f", "write f", "release f");
    assertThat(pipeline.log().events())
        .noneMatch(event -> event.is("write", tree.resolve("who.log")));
  }

  private long count(Path log, String op) {
    return Long.parseLong(
        box.shell().run("grep", "-cF", "\"op\":\"" + op + "\"", log).out().strip());
  }

  private long lost(Path log) {
    return Json.lines(box.shell().run("grep", "-F", "\"op\":\"lost\"", log).out()).stream()
        .mapToLong(marker -> marker.number("count"))
        .sum();
  }
}
