package whofs.it.trace;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import whofs.it.support.Actor;
import whofs.it.support.Json;
import whofs.it.support.Kernel;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.Tags;
import whofs.it.support.Watch;

/** What one eBPF watcher logs of a tree on ext4, and of a few single names beside it. */
@Tag(Tags.GUEST_ONLY)
@Tag(Tags.OLD_KERNEL)
class TracedCallsIT {
  @RegisterExtension static final Sandbox BOX = new Sandbox();

  private static final String PREPARE =
      """
      mkdir -p tree/{ext4,tmpfs,bound,upper,merged,locked,source,alias} out/{bind,lower,work,work2,merged,upper} names
      mount -n -t tmpfs tmpfs tree/tmpfs
      mount -n --bind tree/bound out/bind
      mount -n --bind tree/source tree/alias
      mount -n -t overlay -o lowerdir=out/lower,upperdir=tree/upper,workdir=out/work overlay out/merged
      mount -n -t overlay -o lowerdir=out/lower,upperdir=out/upper,workdir=out/work2 overlay tree/merged
      touch tree/{early,linked,secret,locked/inner} out/target names/{named,rotated,other}
      ln tree/linked out/link
      ln -s ../out/target names/symlink
      chmod 600 tree/secret
      chmod 700 tree/locked
      """;

  private static final String EVERY_OPERATION =
      "open,create,read,write,release,opendir,readdir,releasedir,truncate,fallocate,chmod,chown,"
          + "utimens,setattr,setxattr,removexattr,mkdir,mknod,symlink,link,unlink,rmdir,rename";

  private static Watch watch;
  private static Actor actor;
  private static Calls calls;

  @BeforeAll
  static void start() {
    Path top = BOX.directory();
    Shell shell = BOX.namespace().in(top);
    shell.sh(PREPARE).ok();
    actor = new Actor(shell, top.resolve("tree"));
    actor.run("early = open('early', O_WRONLY | O_APPEND); write(early, b'before')");
    actor.run(
        "exec('def attempt(call, *arguments):\\n try: call(*arguments)\\n except OSError: return\\n raise AssertionError(call)')");
    List<String> names = List.of("names/named", "names/rotated", "names/symlink", "names/not/yet");
    // Unlike watch, who takes a path that is missing.
    List<Object> who =
        List.of(shell.launcher(), "who", "--format", "json", "--op", EVERY_OPERATION);
    watch = Watch.of(shell, shell.start(who, "tree", names));
    calls = new Calls(actor, watch.log());
  }

  @AfterAll
  static void endsWithoutLossAndWarnsOnlyOfAMissingHook() {
    String said = watch.end().err();
    String missingHook = "it will not see: the sizes of asynchronous O_DIRECT";

    assertThat(said).contains(" with eBPF");
    assertThat(said.lines().filter(line -> line.contains("warning")))
        .hasSize(Kernel.isBefore(6, 6) ? 1 : 0)
        .allMatch(line -> line.endsWith(missingHook));
    assertThat(watch.log().warnings()).allMatch(line -> line.contains(missingHook));
  }

  @Test
  void everyTransferOnExt4() {
    calls.assertEveryTransferIsLoggedIn("ext4");
    calls.assertSlowTransfersAreLoggedIn("ext4");
  }

  @Test
  void everyTransferOnTmpfs() {
    calls.assertEveryTransferIsLoggedIn("tmpfs");
  }

  @Test
  void everyTransferOnAnOverlay() {
    calls.assertEveryTransferIsLoggedIn("merged");
  }

  @Test
  void aBindMountInsideTheTreeKeepsThePathOfItsSource() {
    assertThat(calls.of("mkdir('source/a'); mkdir('alias/b')"))
        .containsExactly("mkdir source/a", "mkdir source/b");
  }

  @Test
  void openAndCloseCarryTheirFlags() {
    List<Json> events = calls.events("append('new'); close(open('new', O_RDONLY | O_NONBLOCK))");

    assertThat(events)
        .extracting(event -> event.text("op"))
        .containsExactly("create", "write", "release", "open", "release");
    assertThat(events.get(0).text("flags")).contains("O_WRONLY", "O_CREAT", "O_APPEND");
    assertThat(events.get(0).text("mode")).isEqualTo("100644");
    assertThat(events.get(2).has("writable", true)).isTrue();
    assertThat(events.get(3).text("flags")).isEqualTo("O_RDONLY|O_NONBLOCK");
    assertThat(events.get(4).has("writable", true)).isFalse();
  }

  @Test
  void changesOfNamesAndSizes() {
    assertThat(
            calls.of(
                "mkdir('d'); f = open('d/a', O_RDWR | O_CREAT); posix_fallocate(f, 10, 90);"
                    + " ftruncate(f, 7); truncate('d/a', 3); close(f); link('d/a', 'd/b'); rename('d/b', 'd/c');"
                    + " symlink('a', 'd/s'); mkfifo('d/p'); utime('d/a'); setxattr('d/a', 'user.k', b'v');"
                    + " removexattr('d/a', 'user.k'); listdir('locked'); rename('d/c', '../out/c');"
                    + " [unlink('d/' + name) for name in 'asp']; rmdir('d')"))
        .containsSubsequence("opendir locked", "readdir locked", "releasedir locked")
        .filteredOn(event -> !event.endsWith(" locked"))
        .containsExactly(
            "mkdir d",
            "create d/a",
            "fallocate d/a 90@10",
            "truncate d/a 7",
            "truncate d/a 3",
            "link d/b d/a",
            "rename d/b d/c",
            "symlink d/s a",
            "mknod d/p",
            "utimens d/a",
            "setxattr d/a",
            "removexattr d/a",
            "rename d/c ../out/c",
            "unlink d/a",
            "unlink d/s",
            "unlink d/p",
            "rmdir d");
  }

  @Test
  void attributesHaveTheirOldAndNewValues() {
    actor.run("append('owned')");

    assertThat(calls.events("chmod('owned', 0o640); chown('owned', 33, 34)"))
        .extracting(
            event -> event.text("op") + ownership(event, "before") + ownership(event, "after"))
        .containsExactly("chmod 100644 0:0 100640 0:0", "chown 100640 0:0 100640 33:34");
  }

  @Test
  void refusalsHaveTheirErrno() {
    String asOther =
        "seteuid(61001); attempt(open, 'secret', O_RDONLY); attempt(open, 'locked/inner', O_RDONLY);"
            + " attempt(open, 'denied', O_WRONLY | O_CREAT); attempt(truncate, 'secret', 1);"
            + " attempt(unlink, 'secret'); attempt(rename, 'secret', 'x'); attempt(mkdir, 'x');"
            + " attempt(chmod, 'secret', 0o666); seteuid(0)";

    assertThat(calls.of(asOther))
        .containsExactly(
            "open secret EACCES",
            "open locked/inner EACCES",
            "create denied EACCES",
            "truncate secret 1 EACCES",
            "unlink secret EACCES",
            "rename secret x EACCES",
            "mkdir x EACCES",
            "chmod secret EPERM");
    assertThat(watch.log().events(event -> event.has("result", "EACCES")))
        .allMatch(event -> event.has("uid", 61001));
    assertThat(calls.of("attempt(rmdir, 'locked')")).containsExactly("rmdir locked ENOTEMPTY");
  }

  @Test
  void anyFailedOpenHasItsErrno() {
    actor.run("append('tmpfs/taken')");

    assertThat(
            calls.of(
                "attempt(open, 'tmpfs/taken', O_CREAT | O_EXCL); attempt(open, 'tmpfs', O_WRONLY);"
                    + " attempt(open, 'tmpfs/no/such', O_RDONLY); attempt(open, 'no/../such', O_CREAT);"
                    + " attempt(open, '../out/no', O_RDONLY); attempt(open, '../names/no', O_RDONLY)"))
        .containsExactly(
            "open tmpfs/taken EEXIST",
            "open tmpfs EISDIR",
            "open tmpfs/no/such ENOENT",
            "create no ENOENT");
  }

  @Test
  void anEarlierRefusalIsNotTakenForThatOfAnOpenElsewhere() {
    assertThat(
            calls.of(
                "seteuid(61001); assert not access('secret', R_OK, effective_ids=True); seteuid(0);"
                    + " attempt(execv, '../out', ['out'])"))
        .isEmpty();
  }

  @Test
  void aStoreToAMappingNamesItsProcess() {
    actor.run("f = open('mapped', O_RDWR | O_CREAT); ftruncate(f, 8192); m = mmap.mmap(f, 0)");

    assertThat(calls.of("m[0]")).isEmpty();
    assertThat(calls.of("m[5000] = 65")).containsExactly("write mapped");
  }

  @Test
  void everyWayInCounts() {
    assertThat(
            calls.of(
                "write(early, b'later'); append('../out/bind/f'); append('../out/merged/f');"
                    + " append('../out/link')"))
        .filteredOn(event -> event.startsWith("write"))
        .containsExactly(
            "write early 5@6", "write bound/f 1@0", "write upper/f 1@0", "write linked 1@0");
  }

  @Test
  void aFileIsFollowedWhileItHasANameInTheTree() {
    actor.run("append('one'); append('../out/comer'); link('../out/comer', '../out/stayer')");

    assertThat(
            calls.of(
                "link('one', '../out/a'); link('one', '../out/b'); append('../out/a');"
                    + " rename('../out/a', '../out/z'); f = open('../out/b', O_RDONLY); unlink('../out/b'); close(f);"
                    + " link('one', 'two'); unlink('one'); append('../out/z'); unlink('two'); append('../out/z');"
                    + " rename('../out/comer', 'comer'); append('../out/stayer')"))
        .containsExactly(
            "link ../out/a one",
            "link ../out/b one",
            "write one 1@1",
            "link two one",
            "unlink one",
            "write two 1@2",
            "unlink two",
            "rename ../out/comer comer",
            "write comer 1@1");
  }

  @Test
  void nothingOutsideIsLoggedUntilItComesIn() {
    assertThat(
            calls.of(
                "mkdir('../out/d'); f = open('../out/d/f', O_RDWR | O_CREAT); write(f, b'1'); write(f, b'2');"
                    + " chmod(f, 0o600); append('../names/other'); append('../names/named.not'); append('../treetop');"
                    + " rename('../out/d', 'came'); write(f, b'3'); rename('came', '../out/d'); write(f, b'4'); close(f)"))
        .containsExactly("rename ../out/d came", "write came/f 1@2", "rename came ../out/d");
  }

  @Test
  void aNamedFileIsWatchedAfterItIsReplaced() {
    assertThat(
            calls.of(
                "append('../names/named'); link('../names/named', '../names/backup'); append('../names/next');"
                    + " rename('../names/next', '../names/named'); append('../names/named'); append('../names/backup')"))
        .containsExactly(
            "write ../names/named 1@0",
            "link ../names/backup ../names/named",
            "rename ../names/next ../names/named",
            "write ../names/named 1@1");
  }

  @Test
  void aNamedFileIsFollowedThroughRotationsThatAreReadLate() {
    int start = actor.mark(watch.log());
    watch.whileStopped(
        () ->
            actor.run(
                "n = '../names/rotated'; rename(n, n + '.1'); append(n); rename(n + '.1', n + '.2');"
                    + " rename(n, n + '.1'); append(n); append(n + '.1'); append(n + '.2')"));
    int end = actor.mark(watch.log());

    assertThat(watch.log().events().subList(start, end))
        .filteredOn(event -> event.has("op", "write"))
        .extracting(event -> Path.of(event.text("path")).getFileName().toString())
        .containsExactly("rotated", "rotated", "rotated.1", "rotated.2");
  }

  @Test
  void aSymlinkIsWatchedWithWhatItLeadsTo() {
    assertThat(calls.of("append('../out/target')")).containsExactly("write ../out/target 1@0");
    assertThat(
            calls.of(
                "append('../out/second'); symlink('../out/second', '../names/new');"
                    + " rename('../names/new', '../names/symlink')"))
        .containsExactly("rename ../names/new ../names/symlink");
    assertThat(calls.of("append('../out/target'); append('../out/second')"))
        .containsExactly("write ../out/second 1@1");
  }

  @Test
  void aMissingPathIsCoveredFromItsFirstByte() {
    assertThat(
            calls.of(
                "mkdir('../names/not'); append('../names/not/other'); append('../names/not/yet')"))
        .containsExactly(
            "mkdir ../names/not", "create ../names/not/yet", "write ../names/not/yet 1@0");
  }

  private static String ownership(Json event, String field) {
    Json value = (Json) event.fields().get(field);
    return " " + value.text("mode") + " " + value.number("owner") + ":" + value.number("group");
  }
}
