package whofs.it.guest;

import static org.assertj.core.api.Assertions.assertThat;
import static whofs.it.guest.Pair.python;

import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import whofs.it.fuse.Differential;
import whofs.it.guest.NfsServer.Export;
import whofs.it.guest.Pair.Side;
import whofs.it.support.Actor;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.Tags;
import whofs.it.support.User;
import whofs.it.support.Wait;
import whofs.it.support.Watch;

/** A mount over a directory on NFS gives what that directory gives. */
@Tag(Tags.GUEST_ONLY)
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
final class NfsIT {
  @RegisterExtension final Sandbox box = new Sandbox();
  private Shell root;
  private NfsServer server;
  private Export export;
  private Pair trusting;
  private Pair squashing;

  @BeforeAll
  void mountOverTwoExports() {
    root = box.namespace();
    server = new NfsServer(box, root);
    export = server.export("no_root_squash");
    trusting = Pair.in(root, export.onClient());
    squashing = Pair.in(root, server.export("root_squash").onClient());
  }

  @AfterAll
  void unmountBeforeTheServerStops() {
    trusting.mount().unmount();
    squashing.mount().unmount();
    server.close();
  }

  @Test
  void randomCallsGiveWhatThePlainDirectoryGives() {
    new Differential(root, trusting.newDirectory(Side.PLAIN), trusting.newDirectory(Side.MOUNTED))
        .compare(1, 500)
        .ok();
  }

  @ParameterizedTest
  @EnumSource
  void aUsersWorkIsOnTheServerOnceItIsClosed(Side side) {
    Path directory = trusting.newDirectory(side);
    String work =
        """
        umask 027; mkdir d; echo one >d/a; echo two >>d/a; ln d/a d/b; mv d/b c; ln -s c link
        truncate -s 7 c; chmod 604 c; ls . d
        """;
    assertThat(root.as(User.FIRST).in(directory).sh(work).lines())
        .containsExactly(".:", "c", "d", "link", "", "d:", "a");

    String look = "stat -c '%n %a %u:%g %h' d c; cat link";
    String owner = User.FIRST.owner();
    assertThat(root.in(export.onServer(directory)).sh(look).lines())
        .containsExactly("d 750 " + owner + " 2", "c 604 " + owner + " 2", "one", "two");
  }

  @Test
  void ebpfSeesACopyThatTheServerMakesOnce() {
    Path directory = trusting.newDirectory(Side.PLAIN);
    Actor actor = new Actor(root, directory);
    actor.run("write(open('a', O_WRONLY | O_CREAT), bytes(100000))");
    Watch watch = Watch.start(root, "--source", "ebpf", "--op", "write,symlink", directory);

    assertThat(
            actor.eventsOf(
                watch.log(),
                "copy_file_range(open('a', 0), open('b', O_WRONLY | O_CREAT), 100000)"))
        .singleElement()
        .matches(event -> event.is("write", directory.resolve("b")) && event.has("size", 100000));
    watch.end();
    actor.runLast("pass");
  }

  @Test
  void aCloseIsLoggedAsAFlushByItsCaller() {
    Path file = trusting.newDirectory(Side.MOUNTED).resolve("f");

    long pid = root.as(User.FIRST).sh("echo data >$1", file).ok().pid();

    assertThat(trusting.mount().log().awaitMessage("flush " + file))
        .extracting("succeeded", "pid", "uid")
        .containsExactly(true, pid, (long) User.FIRST.uid());
  }

  @ParameterizedTest
  @EnumSource
  void anOpenFileOutlivesItsNameAndThenLeavesNothing(Side side) {
    Path directory = trusting.newDirectory(side);
    String script =
        """
        for name in 'deleted', 'replaced', 'new':
            put(name, name.encode())
        files = [os.open(name, os.O_RDWR | os.O_APPEND) for name in ('deleted', 'replaced')]
        os.unlink('deleted')
        os.rename('new', 'replaced')
        for file in files:
            os.write(file, b'!')
            os.fsync(file)
            print(os.pread(file, 99, 0).decode(), os.fstat(file).st_size)
        print(os.path.exists('deleted'), open('replaced').read())
        """;

    assertThat(python(root.as(User.FIRST).in(directory), script))
        .containsExactly("deleted! 8", "replaced! 9", "False new");
    Wait.until(
        () ->
            assertThat(root.run("ls", "-A", export.onServer(directory)).lines())
                .containsExactly("replaced"));
  }

  /** The client renames a file that is still open to .nfsXXXX, which keeps its directory there. */
  @ParameterizedTest
  @EnumSource
  void deletingAClosedFileLeavesNoStrayName(Side side) {
    String script =
        """
        results = set()
        for i in range(100):
            os.mkdir(f'{i}')
            put(f'{i}/old', b'old')
            put(f'{i}/new', b'new')
            os.rename(f'{i}/new', f'{i}/old')
            open(f'{i}/old').close()
            os.unlink(f'{i}/old')
            results.add(attempt(os.rmdir, f'{i}'))
        print(*sorted(results))
        """;

    assertThat(python(root.as(User.FIRST).in(trusting.newDirectory(side)), script))
        .containsExactly("ok");
  }

  @ParameterizedTest
  @EnumSource
  void aSquashedRootIsNobody(Side side) {
    Shell shell = root.in(squashing.newDirectory(side));
    shell.as(User.FIRST).sh("umask 077; mkdir private; echo secret >closed").ok();
    String script =
        """
        put('own', b'')
        print('owner', os.stat('own').st_uid)
        print('read', attempt(lambda: open('closed').read()))
        print('write', attempt(put, 'closed', b''))
        print('list', attempt(os.listdir, 'private'))
        print('create', attempt(put, 'private/f', b''))
        print('chmod', attempt(os.chmod, 'closed', 0o644))
        print('chown', attempt(os.chown, 'own', 0, 0))
        """;

    assertThat(python(shell, script))
        .containsExactly(
            "owner 65534",
            "read EACCES",
            "write EACCES",
            "list EACCES",
            "create EACCES",
            "chmod EPERM",
            "chown EPERM");
  }

  /** The server of the mount is root too, so it must do each step as the caller. */
  @ParameterizedTest
  @EnumSource
  void aUserKeepsWhatIsClosedToASquashedRoot(Side side) {
    Shell user = root.as(User.FIRST).in(squashing.newDirectory(side));
    String work =
        """
        umask 077; mkdir -p private/deep; cd private/deep
        echo secret >f; echo more >>f; mv f g; ln -s g link; cat link; ls; stat -c '%a %u:%g' g
        """;

    assertThat(user.sh(work).lines())
        .isEqualTo(List.of("secret", "more", "g", "link", "600 " + User.FIRST.owner()));
  }
}
