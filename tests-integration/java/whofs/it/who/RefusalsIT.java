package whofs.it.who;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.Collections;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import whofs.it.support.Child;
import whofs.it.support.Mount;
import whofs.it.support.Result;
import whofs.it.support.Sandbox;
import whofs.it.support.User;
import whofs.it.support.Wait;

/** What the kernel refuses in a mount is logged once, and what it allows never as refused. */
final class RefusalsIT {
  @RegisterExtension static final Sandbox BOX = new Sandbox();

  private static final String TREE =
      """
      mkdir -m 755 each each/dir allowed race paced paced/open
      mkdir -m 700 each/closed
      mkdir -m 755 links; install -m 666 /dev/null links/shared
      mkdir -m 1777 each/sticky
      mkdir -m 770 allowed/team
      touch each/{secret,public,closed/f,sticky/f} allowed/{group,acl,denied} race/f paced/{f,open/f}
      mkdir -m 755 {alike,many}{,/ro,/ro/e}
      mkdir -m 777 alike/rw alike/ro/sub
      touch alike/ro/x many/ro/f{0..99}
      mkdir -m 755 odd odd/ro odd/ro/sub
      mkdir -m 1777 odd/st
      mkdir -m 777 odd/{rw,rw/sub,rw/st,st/job}
      touch odd/{ro,st,rw,rw/sub}/{f,g} odd/st/job/out
      chmod 600 odd/{ro,st}/g
      ln odd/ro/{f,same}; ln odd/st/{f,same}; ln -s ro odd/link
      chmod 777 paced/open
      chmod 600 each/secret allowed/acl
      chmod 644 each/public
      chmod 660 allowed/group
      chmod 666 allowed/denied
      chgrp 63000 allowed/{group,team}
      setfacl -m u:61001:rw allowed/acl
      setfacl -m u:61001:- allowed/denied
      """;
  private static final String PRELUDE =
      """
      import errno, sys
      from os import *
      chdir(sys.argv[1])
      def attempt(call, *arguments):
          try:
              call(*arguments)
              print('ok')
          except OSError as e:
              print(errno.errorcode[e.errno])
      def use(path, flags):
          close(open(path, flags))
      """;

  private static Mount mount;

  @BeforeAll
  static void start() {
    Path directory = BOX.directory();
    BOX.shell().in(directory).sh(TREE).ok();
    mount = BOX.shell().mount(directory, "--failed", "--format", "json");
  }

  /** A last refusal marks the end, so that a missing one is not merely late. */
  private static Result run(User user, String directory, String script) {
    Result result =
        BOX.shell()
            .as(user)
            .python(PRELUDE + script + "\nattempt(mkdir, 'end')", mount.path().resolve(directory))
            .ok();
    mount
        .log()
        .awaitEvent(
            event ->
                event.has("op", "mkdir")
                    && event.has("pid", result.pid())
                    && event.text("path").endsWith("/end"));
    return result;
  }

  private static List<String> refusals(Result run, String directory) {
    return mount
        .log()
        .events(event -> event.has("pid", run.pid()) && !event.has("result", "ENOENT"))
        .stream()
        .map(
            event ->
                event.text("op")
                    + " "
                    + event.text("path").replace(mount.path().resolve(directory) + "/", "")
                    + " "
                    + event.text("result"))
        .toList();
  }

  @Test
  void eachRefusalIsLoggedOnceAsItsOwnOperation() {
    Result run =
        run(
            User.FIRST,
            "each",
            """
        attempt(use, 'secret', O_RDONLY)
        attempt(use, 'secret', O_RDONLY)
        attempt(use, 'public', O_WRONLY)
        attempt(use, 'new', O_WRONLY | O_CREAT)
        attempt(use, 'closed/f', O_RDONLY)
        attempt(listdir, 'closed')
        attempt(unlink, 'public')
        attempt(unlink, 'sticky/f')
        attempt(rmdir, 'dir')
        attempt(rename, 'public', 'moved')
        attempt(truncate, 'public', 0)
        attempt(symlink, 'public', 'link')
        """);

    List<String> logged = refusals(run, "each");
    assertThat(logged)
        .containsExactly(
            "open secret EACCES",
            "open secret EACCES",
            "open public EACCES",
            "create new EACCES",
            "open closed/f EACCES",
            "readdir closed EACCES",
            "unlink public EACCES",
            "unlink sticky/f EPERM",
            "rmdir dir EACCES",
            "rename public EACCES",
            "truncate public EACCES",
            "symlink link EACCES",
            "mkdir end EACCES");
    assertThat(logged).map(line -> line.split(" ")[2]).isEqualTo(run.lines());
    assertThat(
            BOX.shell()
                .whofs("search", "--format", "brief", "--pid", run.pid(), mount.logFile())
                .text())
        .containsPattern("refused +\\S+/public  open to write: EACCES  python3");
  }

  /** The pauses let the kernel's attributes expire, which changes the requests that it makes. */
  @Test
  void aRefusalAfterALookAtTheSameNameIsLoggedOnceAtAnyPace() {
    Result run =
        run(
            User.FIRST,
            "paced",
            """
        import time
        for pause in [0, 0.0005, 0.002, 0.02] * 5:
            for call, *arguments in (unlink, 'f'), (use, 'f', O_WRONLY), (rename, 'f', 'open/f'):
                stat('f')
                time.sleep(pause)
                attempt(call, *arguments)
        """);

    List<String> round = List.of("unlink f EACCES", "open f EACCES", "rename f EACCES");
    assertThat(refusals(run, "paced").subList(0, 60))
        .isEqualTo(Collections.nCopies(20, round).stream().flatMap(List::stream).toList());
    assertThat(refusals(run, "paced")).hasSize(61);
  }

  /** Its looks keep the directory's attributes fresh, or renew them at the same moment. */
  private static Child onlooker(String directory) {
    return BOX.shell()
        .startPython(
            """
        import os, sys
        os.chdir(sys.argv[1])
        print('ready')
        while True:
            os.stat('.')
        """,
            mount.path().resolve(directory))
        .awaitOut("ready");
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aCallIsNotJudgedByAnEarlierLookAtAnotherFileOfItsName(boolean isCrowded) {
    Path outside = BOX.directory();
    BOX.shell().in(outside).sh("chmod 777 .").ok();
    Child onlooker = onlooker(isCrowded ? "alike/ro" : "each");
    Result run =
        run(
            User.FIRST,
            "alike/ro",
            """
        import time
        away = path.relpath('%s/x')
        for pause in [0, 0.002, 0.02] * 4:
            for call, *arguments in [(unlink, '../rw/x'), (unlink, 'sub/x'), (unlink, away),
                                     (rename, '../rw/none', 'x'), (rename, away + '2', 'x'),
                                     (rename, 'e', 'e/n')]:
                if call == unlink:
                    use(arguments[0], O_WRONLY | O_CREAT)
                stat('x')
                time.sleep(pause)
                attempt(call, *arguments)
        """
                .formatted(outside));
    onlooker.close();

    assertThat(run.lines().subList(0, 72)).containsOnly("ok", "ENOENT", "EXDEV", "EINVAL");
    assertThat(refusals(run, "alike/ro")).containsExactly("mkdir end EACCES");
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void eachOfManyRefusedRemovalsIsLoggedOnce(boolean isCrowded) {
    Child onlooker = onlooker(isCrowded ? "many/ro" : "each");
    // Half have a thread of their own, of which nothing is known yet.
    Result run =
        run(
            User.FIRST,
            "many/ro",
            """
        import threading, time
        def remove(n):
            if n % 3 == 0:
                stat(f'f{n}')
            time.sleep([0, 0.003, 0.003, 0.01][n % 4])
            attempt(unlink, f'../ro/f{n}' if n % 5 == 0 else f'f{n}')
        for n in range(50):
            thread = threading.Thread(target=remove, args=[n])
            thread.start()
            thread.join()
        for n in range(50, 100):
            remove(n)
        """);
    onlooker.close();

    assertThat(refusals(run, "many/ro"))
        .filteredOn(line -> !line.startsWith("mkdir"))
        .containsExactlyInAnyOrderElementsOf(
            IntStream.range(0, 100).mapToObj(n -> "unlink f" + n + " EACCES").toList());
  }

  /** The second round has a thread for each call, so that none comes just after a refusal. */
  @Test
  void aCallThatEndsBeforeThePermissionCheckIsNoRefusal() {
    Result run =
        run(
            User.FIRST,
            "odd",
            """
        import threading
        calls = [(rename, 'st/job/out', 'rw/st/job'), (rename, 'rw/st/job', 'st/job/out'),
                 (rename, 'st/f', 'st/same'), (rename, 'ro/f', 'ro/same'),
                 (use, 'st/g/x', O_RDONLY), (use, 'ro/g/', O_RDONLY), (use, 'ro/g/x', O_RDONLY),
                 (rmdir, 'st/job/.'), (rmdir, 'ro/sub/.'), (mkdir, 'ro/n/../n'),
                 (symlink, 'x', 'ro/n/'), (unlink, 'ro/f/'), (unlink, 'ro/sub/'),
                 (rename, 'ro/f/', 'rw/n'),
                 (rename, 'rw/sub/f', 'ro/sub/f'), (rename, 'ro/f', 'st/g'),
                 (rename, 'st/f', 'rw/g'), (rename, 'link/f', 'rw/n'), (rename, 'rw/f', 'link/n')]
        attempt(use, 'ro/g', O_RDONLY)
        for call in calls:
            attempt(*call)
        for call in calls:
            thread = threading.Thread(target=attempt, args=call)
            thread.start()
            thread.join()
        """);

    List<String> round =
        List.of(
            "rename rw/sub/f EACCES",
            "rename ro/f EACCES",
            "rename st/f EPERM",
            "rename ro/f EACCES",
            "rename rw/f EACCES");
    List<String> expected =
        Stream.of(List.of("open ro/g EACCES", "mkdir end EACCES"), round, round)
            .flatMap(List::stream)
            .toList();
    assertThat(run.lines())
        .filteredOn(line -> line.matches("EACCES|EPERM"))
        .hasSameSizeAs(expected);
    Wait.until(
        () -> assertThat(refusals(run, "odd")).containsExactlyInAnyOrderElementsOf(expected));
  }

  @Test
  void groupsAndAclsCountAsTheyDoForTheKernel() {
    Result run =
        run(
            User.FIRST.withGroups(63000),
            "allowed",
            """
        attempt(use, 'group', O_RDWR)
        attempt(use, 'acl', O_RDWR)
        attempt(use, 'team/new', O_WRONLY | O_CREAT)
        attempt(rename, 'team/new', 'team/moved')
        attempt(unlink, 'team/moved')
        attempt(stat, 'denied')
        attempt(use, 'denied', O_PATH)
        attempt(use, 'denied', O_RDONLY)
        """);

    assertThat(run.lines())
        .containsExactly("ok", "ok", "ok", "ok", "ok", "ok", "ok", "EACCES", "EACCES");
    assertThat(refusals(run, "allowed")).containsExactly("open denied EACCES", "mkdir end EACCES");
  }

  @Test
  void anAllowedCallIsNotLoggedWhileAChmodRaces() {
    Child flipper =
        BOX.shell()
            .startPython(
                """
        import os, sys
        print('ready')
        while True:
            os.chmod(sys.argv[1], 0o600)
            os.chmod(sys.argv[1], 0o666)
        """,
                mount.path().resolve("race/f"))
            .awaitOut("ready");
    // Each call has a thread of its own, so that a logged refusal can be matched with its outcome.
    Result run =
        run(
            User.SECOND,
            "race",
            """
        import threading
        outcomes = []
        def once():
            try:
                use('f', O_RDWR)
                outcomes.append(True)
            except PermissionError:
                outcomes.append(False)
                print(threading.get_native_id())
        while len(outcomes) < 400 or len(set(outcomes)) < 2:
            thread = threading.Thread(target=once)
            thread.start()
            thread.join()
        """);
    flipper.close();

    assertThat(mount.log().events(event -> event.has("pid", run.pid()) && event.has("op", "open")))
        .map(event -> event.number("tid").toString())
        .isNotEmpty()
        .doesNotHaveDuplicates()
        .isSubsetOf(run.lines());
  }

  @Test
  void aLinkIsLoggedAsRefusedOnlyWithTheErrorThatItGot() {
    Path outside = BOX.file("mine");
    Result run =
        run(
            User.FIRST,
            "links",
            """
        use('%1$s', O_CREAT)
        attempt(link, '%1$s', 'across')
        attempt(link, 'shared', 'within')
        """
                .formatted(outside));

    assertThat(run.lines()).startsWith("EXDEV", "EACCES");
    assertThat(refusals(run, "links")).containsExactly("link within EACCES", "mkdir end EACCES");
  }
}
