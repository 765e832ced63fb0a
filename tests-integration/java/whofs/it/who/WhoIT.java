package whofs.it.who;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import whofs.it.support.Actor;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.Wait;
import whofs.it.support.Watch;

/**
 * Real programs under one {@code whofs who}. Brief ones are known by their pids, since their names
 * may be missed.
 */
final class WhoIT {
  @RegisterExtension static final Sandbox BOX = new Sandbox();

  private static Shell shell;
  private static Path tree;
  private static Path named;
  private static Actor actor;
  private static Who who;

  @BeforeAll
  static void start() {
    Shell namespace = BOX.namespace();
    Path top = Watch.quietDirectory(namespace);
    tree = top.resolve("tree");
    named = top.resolve("named");
    shell = namespace.in(top);
    shell
        .sh(
            """
        mkdir -p tree/{sed,vim,rotate,mode,held,map} named/{link,diff}
        echo a | tee tree/{sed,vim,rotate,mode,held}/f named/link/{first,second} named/diff/f
        head -c 4096 /dev/zero >tree/map/f
        ln -s first named/link/name
        """)
        .ok();
    actor = new Actor(shell, tree);
    actor.run("held = open('held/f', O_WRONLY | O_APPEND)");
    actor.run("mapped = mmap.mmap(open('map/f', O_RDWR), 0)");
    who = Who.start(shell, "--diff", "tree", "named/link/name", "named/diff/f", "named/late/dir/f");
  }

  /** Returns the pid of the command. */
  private static long run(Object... command) {
    return shell.run(command).ok().pid();
  }

  /** Everything about a directory, once a later action shows that nothing more will come. */
  private static List<String> settled(Path directory) {
    String mark = "after-" + directory.getFileName();
    run("mkdir", tree.resolve(mark));
    who.await(tree, "^created  " + mark);
    return who.about(directory);
  }

  @Test
  void sedInPlaceIsOneReplacement() {
    long sed = run("sed", "-i", "s/a/b/", "tree/sed/f");

    assertThat(settled(tree.resolve("sed")))
        .singleElement()
        .asString()
        .matches("replaced  f  (sed|\\?)\\[" + sed + "].*");
  }

  @Test
  void aSaveInVimIsOneLine() {
    for (String backup : List.of("backupskip= backupcopy=no", "nowritebackup")) {
      Path directory = tree.resolve("vim/" + backup.length());
      shell.sh("mkdir $1; cp tree/vim/f $1", directory).ok();
      who.await(directory, "^created  f");
      long vim =
          run(
              "vim.tiny",
              "-u",
              "NONE",
              "-N",
              "-es",
              "-c",
              "set " + backup,
              "-c",
              "normal Onew",
              "-c",
              "wq",
              directory.resolve("f"));

      assertThat(settled(directory))
          .filteredOn(line -> line.contains("[" + vim + "]"))
          .singleElement()
          .asString()
          .matches("(replaced|rewritten)  f  .*");
    }
  }

  @Test
  void aRotationIsARenameAndACreation() {
    shell
        .sh("printf '%s\\n' \"$1 {\" 'rotate 2' create '}' >rotate.conf", tree.resolve("rotate/f"))
        .ok();
    long logrotate = run("logrotate", "--force", "--state", "/dev/null", "rotate.conf");

    assertThat(settled(tree.resolve("rotate")))
        .allMatch(line -> line.contains("[" + logrotate + "]"))
        .map(line -> line.replaceFirst("  \\S+\\[.*", ""))
        .containsExactly("renamed  f → f.1", "created  f");
  }

  @Test
  void modeAndOwnerAreShownBeforeAndAfter() {
    actor.run("chmod('mode/f', 0o600)");
    who.await(tree, "^mode changed  mode/f  6[46]4 → 600  actor\\[" + actor.pid());
    actor.run("chown('mode/f', 61001, -1)");
    who.await(tree, "^owner changed  mode/f  root:root → first:root  actor");
  }

  @Test
  void anEarlierWriterIsAnnouncedAndMeasuredEvenOnceItsFileIsDeleted() {
    assertThat(who.process().err())
        .contains("open for writing now:", tree + "/held/f  actor[" + actor.pid() + "]");

    actor.run("write(held, b'x' * 5000)");
    who.await(tree, "^appended  held/f  actor.*  5\\.0 kB");
    run("rm", "tree/held/f");
    who.await(tree, "^deleted  held/f");
    actor.run("write(held, b'x' * 7000)");
    who.await(tree, "^appended  held/f  \\(deleted, still open\\)  actor.*  7\\.0 kB");
  }

  @Test
  void aStoreToAMappingIsNamed() {
    // The search for mappings may not have come by yet, and only a store to a page that is not yet
    // mapped shows.
    Wait.until(
        () -> {
          actor.run("mapped.madvise(mmap.MADV_DONTNEED); mapped[0] = 1");
          assertThat(who.about(tree))
              .anyMatch(
                  line ->
                      line.matches(
                          "written  map/f  actor\\[" + actor.pid() + "].*through a mapping.*"));
        });
  }

  @Test
  void aSymlinkIsFollowedToWhereverItLeads() {
    Path link = named.resolve("link");
    assertThat(who.process().err()).contains(link + "/name leads to " + link + "/first");

    shell.sh("echo b >>$1/name", link).ok();
    who.await(link, "^appended  first");
    run("ln", "-sfn", "second", link.resolve("name"));
    who.await(link, "^(replaced|created)  name");
    shell.sh("echo c >>$1/first; echo d >>$1/second", link).ok();
    who.await(link, "^appended  second");
  }

  @Test
  void aMissingPathIsWaitedFor() {
    assertThat(who.process().err())
        .contains(named + "/late/dir/f does not exist, so this waits for it");

    run("mkdir", "-p", "named/late/dir");
    actor.run("append('../named/late/dir/other'); append('../named/late/dir/f')");

    assertThat(who.await(named, "^created  late/dir/f  actor"))
        .noneMatch(line -> line.contains("other"));
  }

  @Test
  void aNamedFileGetsItsDiff() {
    Path file = named.resolve("diff/f");
    run("sed", "-i", "s/a/\\x1b[2J/", file);
    who.process().awaitOut("    +++ " + file + "\n    @@ -1,1 +1,1 @@\n    -a\n    +\\x1b[2J\n");

    shell.sh("printf '\\0' >>$1", file).ok();
    who.process().awaitOut("    no diff: binary file\n");
  }
}
