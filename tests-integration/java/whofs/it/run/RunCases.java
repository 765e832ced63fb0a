package whofs.it.run;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.entry;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.Collectors;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import whofs.it.support.Child;
import whofs.it.support.Json;
import whofs.it.support.Log;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.Tags;

/** What {@code whofs run} lists, under either source. */
abstract class RunCases {
  private static final String PACKAGES =
      """
      for version in 1 2; do
        p=../package$version
        mkdir -p $p/DEBIAN $p/etc/app $p/opt/app/v$version
        printf 'Package: app\\nVersion: %s\\nArchitecture: all\\nMaintainer: none\\nDescription: app\\n' $version >$p/DEBIAN/control
        echo /etc/app/app.conf >$p/DEBIAN/conffiles
        for name in etc/app/app.conf opt/app/v$version/only opt/app/new$version opt/app/part{1..20}; do echo $version >$p/$name; done
        ln -s v$version $p/opt/app/current
        dpkg-deb -Znone -b $p ../app$version.deb
      done
      mkdir -p var/lib/dpkg/{info,updates}
      touch var/lib/dpkg/status
      """;

  @RegisterExtension final Sandbox box = new Sandbox();

  Shell shell;
  Path top;

  abstract String source();

  @BeforeEach
  void prepare() throws IOException {
    top = Files.createDirectory(box.directory().resolve("top"));
    shell = box.namespace().in(top);
  }

  Child start(Path list, Object... arguments) {
    return shell.start(shell.launcher(), "run", "--source", source(), "-l", list, arguments);
  }

  /** By path below the top, the objects of a run that has lost nothing. */
  Map<String, Json> listed(Object... arguments) {
    Path list = box.file("list");
    start(list, "--format", "json", arguments).finish().ok();
    return objectsIn(list);
  }

  Map<String, Json> objectsIn(Path list) {
    List<Json> all = Json.lines(Log.read(list));
    // A guest's /usr and /etc are overlays, which fanotify cannot watch.
    assertThat(all)
        .filteredOn(each -> each.has("op", "warning"))
        .allMatch(
            each ->
                each.text("message")
                    .matches(".*(cannot watch.*|see: the sizes of asynchronous O_DIRECT)"));
    return all.stream()
        .filter(each -> each.text("path") != null && each.text("path").startsWith(top + "/"))
        .collect(Collectors.toMap(each -> relative(each.text("path")), each -> each));
  }

  String relative(String path) {
    return path.substring(top.toString().length() + 1);
  }

  static Map<String, String> kindsOf(Map<String, Json> listed) {
    Map<String, String> kinds = new TreeMap<>();
    listed.forEach((path, each) -> kinds.put(path, each.text("change")));
    return kinds;
  }

  private void assertListsTheDifference(Object... command) {
    Snapshot before = Snapshot.of(shell, top);
    Map<String, Json> listed = listed("--", command);
    Map<String, String> truth = before.changesUntil(Snapshot.of(shell, top));

    // A snapshot has no renames, and a directory's attributes may have been set to what they were.
    Map<String, String> changes = new TreeMap<>();
    listed.values().stream()
        .filter(each -> each.has("change", "renamed"))
        .forEach(each -> changes.put(relative(each.text("from")), "deleted"));
    listed.forEach(
        (path, each) -> {
          boolean isNew =
              each.has("change", "created")
                  || (each.has("change", "renamed") && !each.has("replaced", true));
          if (isNew || each.has("change", "renamed")) {
            changes.put(path, isNew && !changes.containsKey(path) ? "created" : "modified");
          } else if (!each.has("change", "temporary")
              && !(each.has("directory", true) && each.has("attributes", true))) {
            changes.put(path, each.text("change"));
          }
        });
    assertThat(truth).isNotEmpty();
    assertThat(changes).containsExactlyEntriesOf(truth);
    assertThat(listed.values())
        .noneMatch(each -> each.has("gone", true) || each.has("maybe_replaced", true));
  }

  @Test
  void dpkgsInstallAndUpgradeAreTheDifferenceOfSnapshots() {
    shell.sh(PACKAGES).ok();
    for (String file : List.of("../app1.deb", "../app2.deb")) {
      assertListsTheDifference("dpkg", "--root", top, "--log", top.resolve("log"), "-i", file);
    }
  }

  @Test
  void makeInstallIsTheDifferenceOfSnapshots() {
    shell
        .sh(
            """
        mkdir bin etc; echo old >bin/tool; echo a=1 >etc/conf; echo x >etc/stale; echo tool >tool.in
        printf 'install:\\n\\tcp tool.in tool\\n\\tinstall -D tool share/doc/tool\\n\\tinstall tool bin/tool\\n\\tsed -i s/1/2/ etc/conf\\n\\trm etc/stale\\n\\tln -s tool bin/alias\\n' >Makefile
        """)
        .ok();
    assertListsTheDifference("make", "install");
  }

  @Test
  void gitCloneIsTheDifferenceOfSnapshots() {
    shell
        .sh(
            """
        git init -q ../origin; cd ../origin; mkdir -p a/b; for i in {1..30}; do echo $i >a/b/$i; done
        git add .; git -c user.name=test -c user.email=test@example.invalid commit -qm first
        """)
        .ok();
    assertListsTheDifference(
        "sh", "-c", "git clone -q ../origin linked && git clone -q --no-local ../origin packed");
  }

  @Test
  void tarIsTheDifferenceOfSnapshots() {
    shell
        .sh(
            """
        mkdir -p t/a/b; for i in {1..200}; do echo $i >t/a/b/$i; done; ln -s a t/link; ln t/a/b/1 t/hard; mkfifo t/fifo
        tar cf ../t.tar t; rm -r t; mkdir -p t/a/b; echo old >t/a/b/7
        """)
        .ok();
    assertListsTheDifference("tar", "xf", "../t.tar");
  }

  /**
   * whofs is stopped meanwhile, so that the kernel merges all it can, and no handle leads to the
   * old name.
   */
  @Test
  void treesThatAreMovedOrGoneBeforeWhofsLooksKeepTheirNames() {
    shell
        .sh(
            "mkdir -p old/a/b kept/in app; touch old/a/b/f kept/in/f app/{same,stale} one two saved backed target source")
        .ok();
    Path list = box.file("list");
    Child run =
        start(
            list,
            "--format",
            "json",
            "--",
            "python3",
            "-ISc",
            """
        import ctypes, os, shutil, signal
        def put(path):
            with open(path, 'a') as file: file.write('x')
        os.kill(os.getppid(), signal.SIGSTOP)
        shutil.rmtree('old')
        put('kept/in/f'); os.rename('kept', 'moved')
        os.mkdir('app.new'); put('app.new/same'); put('app.new/fresh')
        os.rename('app', 'app.old'); os.rename('app.new', 'app'); shutil.rmtree('app.old')
        put('saved.tmp'); os.rename('saved.tmp', 'saved')
        put('new.tmp'); os.rename('new.tmp', 'new')
        put('backed.new'); os.link('backed', 'backed~'); os.rename('backed.new', 'backed'); os.unlink('backed~')
        os.rename('source', 'target')
        ctypes.CDLL(None).renameat2(-100, b'one', -100, b'two', 2)
        os.write(os.open('.', os.O_TMPFILE | os.O_WRONLY), b'x')
        os.kill(os.getppid(), signal.SIGCONT)
        """);
    run.finish().ok();

    Map<String, Json> listed = objectsIn(list);
    assertThat(kindsOf(listed))
        .containsOnly(
            entry("old", "deleted"),
            entry("old/a", "deleted"),
            entry("old/a/b", "deleted"),
            entry("old/a/b/f", "deleted"),
            entry("moved", "renamed"),
            entry("moved/in/f", "modified"),
            entry("app", "modified"),
            entry("app/same", "modified"),
            entry("app/fresh", "created"),
            entry("app/stale", "deleted"),
            entry("saved", "modified"),
            entry("new", "created"),
            entry("backed", "modified"),
            entry("backed~", "temporary"),
            entry("target", "renamed"),
            entry("one", "renamed"),
            entry("two", "renamed"));
    assertThat(listed.get("target").fields())
        .containsEntry("from", top + "/source")
        .containsEntry("replaced", true);
    assertThat(listed.get("one").text("from")).isEqualTo(top + "/two");
  }

  @Test
  void randomCallsAreListedAsWhatBecameOfEachFile() {
    Path program = Sandbox.CHECKOUT.resolve("tests-integration/programs/net_effect.py");

    assertThat(shell.run("python3", "-IS", program, shell.launcher(), source(), 1).text())
        .matches("checked [1-9][0-9]+");
  }

  @Test
  void everyDescendantCountsAndNoStranger() {
    shell.sh("mkfifo ../go ../done").ok();
    shell.startSh("read <../go; echo x >stranger; mv stranger moved-by-stranger; echo >../done");
    String script =
        """
        echo >../go; read line <../done
        unshare -mpnf sh -c 'echo x >in-namespaces'
        python3 -ISc 'import threading as t; open("/proc/self/comm", "w").write("other"); t.Thread(target=lambda: open("renamed", "w")).start()'
        mkfifo ../gone
        (setsid sh -c 'cat ../gone; echo x >detached' &)
        exec 3>../gone
        """;

    assertThat(listed("--", "sh", "-c", script))
        .containsOnlyKeys("in-namespaces", "renamed", "detached");
  }

  @Test
  void aRunningProcessIsFollowedWithItsChildrenUntilItEnds() {
    Child job =
        shell
            .startSh(
                "mkfifo ../go; (read <../go; echo x >by-old-child) & echo ready; read; echo >../go; touch by-new-child; wait")
            .awaitOut("ready");
    Path list = box.file("list");
    Child run = start(list, "--format", "json", "--pid", job.pid()).awaitErr("watching");
    shell.run("touch", "stranger").ok();
    job.send("").finish().ok();

    run.finish().ok();
    assertThat(objectsIn(list)).containsOnlyKeys("by-old-child", "by-new-child");
  }

  @Test
  void readsAreAddedAndTheEventsAreKept() {
    shell.sh("echo x >read; touch empty; mkdir listed").ok();
    Path events = box.file("events");

    assertThat(
            kindsOf(
                listed(
                    "--perm",
                    "r",
                    "--events",
                    events,
                    "--",
                    "sh",
                    "-c",
                    "cat read empty >made; ls listed; cat made")))
        .containsOnly(
            entry("read", "read"),
            entry("empty", "read"),
            entry("listed", "read"),
            entry("made", "created"));
    assertThat(shell.whofs("search", "--op", "write", events).text()).contains(top + "/made");
  }

  @Test
  @Tag(Tags.EXTENDED)
  void twoHundredThousandFilesFitItsMemory() {
    Path list = box.file("list");
    Path peak = box.file("peak");
    String flood =
        """
        import os
        for i in range(2000):
            os.mkdir('directory-%d' % i)
            for j in range(100):
                with open('directory-%d/a-file-of-a-package-%d.txt' % (i, j), 'w') as file: file.write('x')
        """;
    shell
        .timeout(Duration.ofMinutes(10))
        .in(box.root())
        .run(
            "/usr/bin/time",
            "-f",
            "%M",
            "-o",
            peak,
            shell.launcher(),
            "run",
            "--source",
            source(),
            "-l",
            list,
            "--",
            "sh",
            "-c",
            "mkdir $1/t; cd $1/t; python3 -ISc \"$2\"",
            "sh",
            top,
            flood)
        .ok();

    assertThat(Long.parseLong(Log.read(peak).strip()) * 1024).isLessThan(128_000_000);
    assertThat(Log.read(list)).contains(top + "/t/  (200,000 files, 200 kB)");
  }
}
