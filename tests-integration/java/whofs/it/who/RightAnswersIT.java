package whofs.it.who;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import whofs.it.support.Actor;
import whofs.it.support.Child;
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
  void aPathIntoAnotherNamespaceIsNotTakenForTheHosts() {
    shell.sh("mkdir private shared; echo host >private/f").ok();
    Child container =
        shell
            .start(
                "unshare",
                "-m",
                "sh",
                "-c",
                "mount -n -t tmpfs t private; echo inside >private/f; echo in; read x")
            .awaitOut("in");
    String root = "/proc/" + container.pid() + "/root" + top;

    for (String command : new String[] {"who", "holders", "mount"}) {
      assertThat(shell.whofs(command, root + "/private/f").hasStatus(1).err())
          .contains("is in the mount namespace of pid " + container.pid());
    }
    assertThat(shell.whofs("who", root + "/private/missing").hasStatus(1).err())
        .contains("mount namespace");
    assertThat(Who.start(shell, root + "/shared").end().err())
        .contains("watching " + top + "/shared");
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
