package whofs.it.who;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import whofs.it.support.Actor;
import whofs.it.support.Child;
import whofs.it.support.Mount;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.Wait;
import whofs.it.support.Watch;

/** Situations in which the obvious answer names the wrong process or the wrong file. */
final class RightAnswersIT {
  /** The script writes until it is told to go on. Its job writes only once it is an orphan. */
  private static final String SCRIPTS =
      """
      cat >setup.sh <<'END'
      until [ -e go ]; do echo x >>tree/early; sleep .05; done
      python3 job.py $$ &
      END
      cat >job.py <<'END'
      import os, sys, time
      while True:
          if os.getppid() != int(sys.argv[1]): open('tree/late', 'a').write('x')
          time.sleep(.05)
      END
      mkdir tree
      """;

  @RegisterExtension final Sandbox box = new Sandbox();

  private Shell shell;
  private Path top;

  @BeforeEach
  void prepare() {
    Shell namespace = box.namespace();
    top = Watch.quietDirectory(namespace);
    shell = namespace.in(top);
  }

  @Test
  void aJobStaysUnderItsScriptAfterTheScriptHasExited() {
    shell.sh(SCRIPTS).ok();
    Path tree = top.resolve("tree");
    Who who = Who.start(shell, "--source", "fanotify", "--under", "setup.sh", tree);
    shell.start("sh", "setup.sh");
    who.await(tree, "early  setup.sh");
    shell.sh(": >go").ok();

    who.await(tree, "late  job.py\\[\\d+] ← setup.sh");
    who.end();
  }

  @Test
  void aPathIntoAnotherNamespaceIsTheContainersFile() {
    shell.sh("mkdir private shared; echo host >private/f").ok();
    String script =
        "mount -n -t tmpfs t private; cd private; echo inside >f; ln -s $PWD/f link; exec 3>>f; echo in; read x; echo more >&3; mv f g; read x";
    Child container = shell.start("unshare", "-m", "sh", "-c", script).awaitOut("in");
    Path inside = Path.of("/proc/" + container.pid() + "/root" + top.resolve("private"));

    for (Object path : List.of(inside.resolve("link"), "/proc/" + container.pid() + "/cwd/f")) {
      assertThat(shell.whofs("holders", path).ok().out())
          .containsPattern(container.pid() + " +sh .* " + inside + "/f\n");
    }
    assertThat(shell.whofs("mount", inside).hasStatus(1).err()).contains("another mount namespace");
    Who who = Who.start(shell, "--source", "fanotify", inside);
    shell.sh("echo x >>private/f; mkdir private/of-the-host").ok();
    container.send("");

    assertThat(who.await(inside, "^renamed  f .* g ").get(0))
        .startsWith("appended  f  sh[" + container.pid() + "]");
    assertThat(who.end().out()).doesNotContain("of-the-host", "lost");
    assertThat(Who.start(shell, inside.resolveSibling("shared")).end().err())
        .contains("watching " + top + "/shared");
  }

  @Test
  void anyWayIntoAContainerIsWatchedUntilItsProcessExits() {
    shell.sh("mkdir private; echo host >private/f").ok();
    String script =
        "mount -n -t tmpfs t private; echo inside >private/f; echo in; read x; echo more >>private/f; read x";
    Child container = shell.start("unshare", "-m", "sh", "-c", script).awaitOut("in");
    Path inside = Path.of("/proc/" + container.pid() + "/root" + top.resolve("private"));
    shell.run("ln", "-s", inside.resolve("f"), "link").ok();
    Child relative =
        shell.startSh("cd $1; exec $2 who --source fanotify f", inside, shell.launcher());
    List<Who> watches =
        List.of(
            new Who(shell, relative.awaitErr("Ctrl-C ends it")),
            Who.start(shell, "--source", "fanotify", "link"));

    container.send("");
    watches.forEach(who -> who.await(inside, "^appended  f  sh\\[" + container.pid()));
    container.send("").finish();

    for (Who who : watches) {
      assertThat(who.process().finish().ok().err())
          .contains("has gone, and the watch of it has ended");
    }
  }

  @Test
  void aProcessStaysUnderTheNameThatItStartedWith() {
    shell.sh("mkdir tree; cp $(readlink -f $(command -v python3)) installer").ok();
    Path tree = top.resolve("tree");
    Who who = Who.start(shell, "--source", "fanotify", "--under", "installer", tree);
    String script =
        """
        import os, time
        while not os.path.exists('go'):
            open('tree/early', 'a').write('x'); time.sleep(.05)
        open('/proc/self/comm', 'w').write('another')
        name = 'tree/child' if os.fork() == 0 else 'tree/late'
        while True:
            open(name, 'a').write('x'); time.sleep(.05)
        """;
    shell.start("./installer", "-c", script);
    who.await(tree, "early  installer");
    shell.sh(": >go").ok();

    who.await(tree, "late  another");
    who.await(tree, "child  another");
    who.end();
  }

  @Test
  void aLoginsAddressIsShownUnlessItIsNoAddress() {
    String edit =
        "import sys, time\nwhile True: open(sys.argv[1], 'a').write('x'); time.sleep(.05)";
    Who who = Who.start(shell, "--source", "fanotify", top);
    shell.start("env", "SSH_CONNECTION=192.0.2.7 50000 192.0.2.1 22", "python3", "-c", edit, "a");
    shell.start("env", "SSH_CONNECTION=somewhere 1 else 2", "python3", "-c", edit, "b");

    who.await(top, " a  python3.*  root from 192.0.2.7");
    assertThat(who.await(top, " b  python3")).noneMatch(line -> line.contains("somewhere"));
    who.end();
  }

  /** The server has the name of Samba's, and like it forks a process for each connection. */
  @Test
  void aFileServersChangeHasTheAddressOfItsConnection() {
    String server =
        """
        import os, socket, time
        open('/proc/self/comm', 'w').write('smbd')
        listener = socket.create_server(('127.0.0.1', 0))
        client = socket.create_connection(listener.getsockname(), source_address=('127.0.0.9', 0))
        accepted = listener.accept()[0]
        name = 'of-listener'
        if os.fork() == 0:
            listener.close(); client.close(); name = 'of-client'
        while True:
            open(name, 'a').write('x'); time.sleep(.05)
        """;
    Who who = Who.start(shell, "--source", "fanotify", top);
    shell.start("env", "SSH_CONNECTION=192.0.2.7 1 192.0.2.1 22", "python3", "-c", server);

    who.await(top, "of-client  smbd.*  root from 127.0.0.9");
    assertThat(who.await(top, "of-listener  smbd"))
        .noneMatch(line -> line.matches(".*of-listener  smbd.* from .*"));
    who.end();
  }

  @Test
  void aMountsServerIsNeverTheWriterWhicheverStartsFirst() {
    Path tree = Path.of(shell.sh("mkdir tree; realpath tree").ok().text());
    Actor actor = new Actor(shell, top);
    Who before = Who.start(shell, "--source", "fanotify", tree);
    Mount mount = shell.mount(tree);
    Who during = Who.start(shell, "--source", "fanotify", tree);
    awaitWatched(actor, tree, before, during);
    actor.run("append('tree/mounted')");
    awaitWatched(actor, tree, before, during);
    mount.unmountBusy();
    mount.awaitServerExit();
    awaitWatched(actor, tree, before, during);
    actor.run("append('tree/unmounted')");

    for (Who who : List.of(before, during)) {
      assertThat(who.await(tree, "^created  unmounted"))
          .noneMatch(line -> line.matches(".*  whofs(.jar)?\\[.*"))
          .filteredOn(line -> line.contains("mounted  "))
          .hasSize(2)
          .allMatch(line -> line.contains("actor[" + actor.pid() + "]"));
      assertThat(who.end().err()).doesNotContain("inotify", "cannot watch");
    }
  }

  /** A watch misses the first moments after a mount or an unmount. */
  private static void awaitWatched(Actor actor, Path tree, Who... watches) {
    String probe = "probe" + System.nanoTime();
    for (Who who : watches) {
      Wait.until(
          () -> {
            actor.run("append('tree/" + probe + "')");
            assertThat(who.about(tree)).anyMatch(line -> line.contains(probe + "  actor"));
          });
    }
  }

  @Test
  void aNameThatAnExchangeHasFilledIsNotTakenForFree() {
    shell.sh("echo a >a; echo b >b; echo c >c").ok();
    Watch watch = Watch.start(shell, "--op", "rename", top);
    shell
        .python(
            "import ctypes, os; assert ctypes.CDLL(None).renameat2(-100, b'a', -100, b'b', 2) == 0; os.rename('c', 'b')")
        .ok();

    Wait.until(
        () -> assertThat(watch.log().rawLines()).anyMatch(line -> line.contains(top + "/c")));
    assertThat(watch.log().rawLines())
        .noneMatch(line -> line.contains(top + "/c") && line.contains("\"replaced\":false"));
    watch.end();
  }

  @Test
  void aChangeBelowAPathLongerThanPathMaxIsMeasured() {
    Actor actor = new Actor(shell, top);
    Who who = Who.start(shell, "--source", "fanotify", top);
    actor.run("[(mkdir('d' * 100), chdir('d' * 100)) for i in range(100)]; append('f')");

    who.await(top, "^created  (d{100}/){100}f  .*  1 B");
    who.end();
  }
}
