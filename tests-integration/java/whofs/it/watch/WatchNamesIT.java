package whofs.it.watch;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.linesOf;

import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import whofs.it.support.Actor;
import whofs.it.support.Child;
import whofs.it.support.Json;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.Tags;
import whofs.it.support.User;
import whofs.it.support.Wait;
import whofs.it.support.Watch;

/** A notification is read late. The name on it is the writer's or is left out, never another. */
final class WatchNamesIT {
  @RegisterExtension static final Sandbox BOX = new Sandbox();

  private static Shell shell;
  private static Path tree;
  private static Actor bystander;
  private static Watch watch;

  @BeforeAll
  static void startWatching() {
    Shell namespace = BOX.namespace();
    tree = Watch.quietDirectory(namespace);
    shell = namespace.in(tree);
    bystander = new Actor(shell, tree);
    watch = Watch.start(namespace, tree);
  }

  @Test
  @Tag(Tags.OLD_KERNEL_FULL)
  void aWriterThatHasExitedIsStillNamed() {
    Actor writer = knownActor();

    watch.whileStopped(() -> writer.runLast("append('exited')"));

    assertThat(writeTo("exited")).matches(writer::isNamedBy).matches(event -> event.has("uid", 0));
  }

  /** Each program leaves some kilobytes of garbage, so these alone would cause no collection. */
  @Test
  void garbageIsCollectedInTheLullAfterABurstOfProcesses() {
    Path collections = BOX.file("collections");
    Path directory = Watch.quietDirectory(shell);
    Watch other =
        Watch.start(shell.env("WHOFS_JAVA_OPTS", "-Xlog:gc:file=" + collections), directory);
    Wait.until(() -> assertThat(pausesIn(collections)).isPositive());
    int before = pausesIn(collections);

    shell.sh("for i in $(seq 300); do /bin/touch $1/$i; done", directory).ok();

    Wait.until(() -> assertThat(pausesIn(collections)).isGreaterThan(before));
    other.end();
  }

  @Test
  void theRoomForABurstGivesWayToTheUsersHeapLimit() {
    Shell limited = shell.env("WHOFS_JAVA_OPTS", "-Xmx32m");

    assertThat(limited.whofs("watch", "--duration", "1s", tree).ok().err()).contains("watching");
  }

  private static int pausesIn(Path log) {
    return (int) linesOf(log.toFile()).stream().filter(line -> line.contains("Pause")).count();
  }

  @Test
  void aThreadIsNamedAsItsProcess() {
    bystander.run(
        "import threading; t = threading.Thread(target=append, args=['threaded']); t.start(); t.join()");

    assertThat(writeTo("threaded")).matches(bystander::isNamedBy);
  }

  @Test
  void aForkedChildHasItsOwnPidAndItsParentsName() {
    watch.whileStopped(() -> bystander.run("wait() if fork() else (append('forked'), _exit(0))"));

    Json write = writeTo("forked");
    assertThat(write.text("comm")).isEqualTo(Actor.NAME);
    assertThat(write.number("pid")).isNotNull().isNotEqualTo(bystander.pid());
  }

  @Test
  void aWriteBeforeAnExecIsNotGivenToTheNextProgram() {
    Actor writer = knownActor();

    watch.whileStopped(
        () -> writer.run("append('before'); execlp('sh', 'sh', '-c', 'echo done; read line')"));

    assertRightOrUnknown(writeTo("before"), writer.pid(), Actor.NAME);
  }

  @Test
  void aWriteAfterAnExecIsNotGivenToThePreviousProgram() {
    Actor writer = knownActor();

    watch.whileStopped(
        () -> writer.run("execlp('sh', 'sh', '-c', 'echo x >after; echo done; read line')"));

    assertRightOrUnknown(writeTo("after"), writer.pid(), "sh");
  }

  @Test
  void aWriteIsNotGivenToTheUserThatItsProcessBecame() {
    Actor writer = knownActor();

    watch.whileStopped(() -> writer.run("append('as-root'); setuid(" + User.FIRST.uid() + ")"));

    assertThat(writeTo("as-root").number("uid")).isIn(0L, null);
  }

  @Test
  void aWriteAfterSetfsuidIsNotGivenToRoot() {
    Actor writer = new Actor(shell, tree);

    writer.run("import ctypes; ctypes.CDLL(None).setfsuid(" + User.FIRST.uid() + ")");
    writer.run("append('fsuid')");

    assertOwnerOrUnknown("fsuid");
  }

  @Test
  void aThreadWithAUserOfItsOwnIsNotTakenForRoot() {
    String script =
        """
        import ctypes, os, sys, threading
        def work():
            # The C library's function would change every thread.
            setresuid = 117 if os.uname().machine == 'x86_64' else 147
            ctypes.CDLL(None).syscall(setresuid, -1, int(sys.argv[1]), -1)
            open('own-thread', 'wb', 0).write(b'x')
            input()
        threading.Thread(target=work).start()
        """;
    shell.startPython(script, User.FIRST.uid());

    assertOwnerOrUnknown("own-thread");
  }

  @Test
  void aChildOfCloneParentIsNotTakenForItsParentsUser() {
    String script =
        """
        import ctypes, os, signal, sys
        CLONE_PARENT = 0x8000
        if os.fork() == 0:
            os.setuid(int(sys.argv[1]))
            clone = 56 if os.uname().machine == 'x86_64' else 220
            if ctypes.PyDLL(None).syscall(clone, CLONE_PARENT | signal.SIGCHLD, 0, 0, 0, 0) == 0:
                open('sibling', 'wb', 0).write(b'x')
        input()
        """;
    shell.startPython(script, User.FIRST.uid());

    assertOwnerOrUnknown("sibling");
  }

  @Test
  void briefWritersAreAllLoggedAndNoneUnderAnotherName() {
    String script =
        """
        for i in {1..40}; do
          sh -c 'echo x >sh-$$; exec tee tee-$$ >/dev/null' <<<x
        done
        """;
    shell.sh(script).ok();
    bystander.mark(watch.log());

    List<Json> writes =
        watch
            .log()
            .events(
                event ->
                    event.has("op", "write") && event.text("path").matches(".*/(sh|tee)-\\d+"));
    assertThat(writes).hasSize(80);
    for (Json write : writes) {
      String[] writer = Path.of(write.text("path")).getFileName().toString().split("-", -1);
      assertRightOrUnknown(write, Long.parseLong(writer[1]), writer[0]);
    }
  }

  /** A pid namespace has no process events, and lets a test choose the next pid. */
  @Test
  @Tag(Tags.OLD_KERNEL_FULL)
  void inAContainerNeitherAReusedPidNorTheNextProgramIsTakenForTheWriter() {
    String script =
        """
        "$WHOFS" watch --format json --op write "$1" &
        watcher=$!
        read -r
        kill -STOP $watcher
        while grep -qv ') T ' /proc/$watcher/task/*/stat; do :; done
        sh -c 'echo x >$0/$$' "$1" &
        writer=$!
        wait $writer
        echo $((writer - 1)) >/proc/sys/kernel/ns_last_pid
        sleep 600 &
        test $! = $writer
        sh -c 'echo x >$0/$$; exec sleep 600' "$1" &
        until grep -q sleep /proc/$!/comm; do :; done
        kill -CONT $watcher
        wait
        """;
    Path directory = Watch.quietDirectory(shell);
    Child container =
        shell
            .env("WHOFS", shell.launcher())
            .start(
                "unshare",
                "--pid",
                "--fork",
                "--mount-proc",
                "bash",
                "-ec",
                script,
                "bash",
                directory);

    Watch.of(shell, container).process().send("go");

    for (Json write : List.of(Json.parse(container.nextLine()), Json.parse(container.nextLine()))) {
      String pid = Path.of(write.text("path")).getFileName().toString();
      assertRightOrUnknown(write, Long.parseLong(pid), "sh");
    }
  }

  /** A new process, once the watcher has caught up with it. */
  private static Actor knownActor() {
    Actor actor = new Actor(shell, tree);
    Wait.until(
        () ->
            assertThat(actor.eventsOf(watch.log(), "append('hello')")).anyMatch(actor::isNamedBy));
    return actor;
  }

  private static Json writeTo(String name) {
    return watch.log().awaitEvent("write", tree.resolve(name));
  }

  private static void assertOwnerOrUnknown(String name) {
    Long logged = writeTo(name).number("uid");

    assertThat(shell.run("stat", "-c", "%u", name).text()).isEqualTo("" + User.FIRST.uid());
    assertThat(logged).isIn((long) User.FIRST.uid(), null);
  }

  private static void assertRightOrUnknown(Json event, long pid, String comm) {
    assertThat(event.number("pid")).as("%s", event).isEqualTo(pid);
    assertThat(event.text("comm")).as("%s", event).isIn(comm, null);
  }
}
