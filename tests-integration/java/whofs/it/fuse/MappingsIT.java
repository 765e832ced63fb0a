package whofs.it.fuse;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;
import whofs.it.fuse.Transparency.Site;
import whofs.it.support.Actor;
import whofs.it.support.Child;
import whofs.it.support.Json;
import whofs.it.support.Result;
import whofs.it.support.Shell;
import whofs.it.support.Tags;
import whofs.it.support.User;

/** With FUSE passthrough a shared mapping is the real file's pages, and its writer is named. */
final class MappingsIT extends JsonOnExt4 {
  private static final String MAP = "pages = mmap.mmap(fd, 0); ";
  private static final String OPEN = "fd = open('f', O_RDWR); ";

  @ParameterizedTest
  @EnumSource
  void storesAndWritesShowAtOnceOnBothSides(Side side) {
    Result seen =
        siteWithFile(side)
            .python(
                """
                here, there = os.open('f', os.O_RDWR), os.open(BENEATH + '/f', os.O_RDWR)
                near, far = mmap.mmap(here, 0), mmap.mmap(there, 0)
                def show():
                    print(*(view.decode() for view in (near[:4], far[:4], os.pread(here, 4, 0), os.pread(there, 4, 0))))
                show()
                near[0:1] = b'a'; show()
                far[1:2] = b'b'; show()
                os.pwrite(here, b'c', 2); show()
                os.pwrite(there, b'd', 3); show()
                near.flush(); near.close(); os.close(here)
                print(get(BENEATH + '/f').rstrip('.'))
                """);

    assertThat(seen.lines())
        .containsExactly(
            ".... .... .... ....",
            "a... a... a... a...",
            "ab.. ab.. ab.. ab..",
            "abc. abc. abc. abc.",
            "abcd abcd abcd abcd",
            "abcd");
  }

  /** The kernel gives no passthrough to a file that someone reads through the mount's own cache. */
  @ParameterizedTest
  @EnumSource
  void mappingAgreesWithAReaderThatCameFirst(Side side) {
    Result seen =
        siteWithFile(side)
            .python(
                """
                reader = os.open('f', os.O_RDONLY); os.pread(reader, 4, 0)
                near = mmap.mmap(os.open('f', os.O_RDWR), 0)
                near[0:1] = b'a'
                print(os.pread(reader, 4, 0).decode()); near.flush()
                print(get(BENEATH + '/f')[:4])
                """);

    assertThat(seen.lines()).containsExactly("a...", "a...");
  }

  /** This is how journalctl reads what journald writes. */
  @ParameterizedTest
  @EnumSource
  void mappingOfAReadOnlyDescriptorSeesTheStoresOfAWriterFromBeforeTheMount(Side side) {
    assumePassthrough(side);
    Crossing crossing = new Crossing(box, box.namespace(), Backing.EXT4, side);
    crossing.inside().sh("printf .. >f").ok();
    Actor writer = actor(crossing.inside(), crossing.path(), OPEN + MAP);
    crossing.mount();
    Actor reader =
        actor(
            crossing.inside(),
            crossing.path(),
            "pages = mmap.mmap(open('f', O_RDONLY), 0, prot=mmap.PROT_READ); assert pages[:] == b'..'");

    writer.runLast("pages[0:1] = b'a'");

    reader.runLast("assert pages[:] == b'a.', pages[:]");
    crossing.unmount();
    crossing.awaitServerExit();
  }

  @ParameterizedTest
  @EnumSource
  void mappingsFromBeforeDuringAndAfterAMountAreOne(Side side) {
    assumePassthrough(side);
    Crossing crossing = new Crossing(box, box.namespace(), Backing.EXT4, side);
    crossing.inside().sh("printf ..... >f").ok();
    Actor before = actor(crossing.inside(), crossing.path(), OPEN + MAP + "pages[0:1] = b'a'");

    crossing.mount();
    Actor during = actor(crossing.inside(), crossing.path(), OPEN + MAP + "pages[1:2] = b'b'");
    before.run("assert pages[:] == b'ab...', pages[:]");

    crossing.unmount();
    Actor after = actor(crossing.inside(), crossing.path(), OPEN + MAP + "pages[2:3] = b'c'");
    during.run("pages[3:4] = b'd'");
    before.run("pages[4:5] = b'e'");
    for (Actor actor : List.of(before, after, during)) {
      actor.runLast("assert pages[:] == b'abcde', pages[:]");
    }
    crossing.awaitServerExit();
    assertThat(crossing.inside().run("cat", "f").text()).isEqualTo("abcde");
  }

  @Test
  void readsAndWritesOfAMappedFileAreLoggedWithSizeAndOffset() {
    Site site = siteWithFile(Side.MOUNTED);

    Actor user = actor(site, OPEN + MAP + "pages[0]; pwrite(fd, b'abc', 5000); pread(fd, 7, 100)");
    user.runLast("pread(fd, 100, 8190); write(open('f', O_WRONLY | O_APPEND), b'12345')");

    String by = " fuse " + user.pid();
    assertThat(logged(site, "write", "size", "offset", "via", "pid"))
        .containsExactly("3 5000" + by, "5 8192" + by);
    assertThat(logged(site, "read", "size", "offset", "via", "pid"))
        .containsExactly("7 100" + by, "2 8190" + by);
  }

  @Test
  void writerIsNamedWhileItKeepsItsMapping() {
    Site site = siteWithFile(Side.MOUNTED);
    Actor writer = actor(site.root().as(User.FIRST), site.path(), OPEN + MAP + "close(fd)");
    List<Actor> bystanders = bystanders(site);

    writer.run("pages[0] = 65");

    assertThat(awaitStore(site))
        .matches(writer::isNamedBy)
        .matches(event -> event.has("uid", User.FIRST.uid()));
    writer.runLast("pass");
    assertOnlyStoresBy(writer.pid(), site, bystanders);
  }

  @Test
  void writerIsNamedThoughItsParentOpenedTheFile() {
    Site site = siteWithFile(Side.MOUNTED);
    Child parent =
        site.startPython(
            """
            fd = os.open('f', os.O_RDWR)
            if os.fork() == 0:
                pages = mmap.mmap(fd, 0); pages[0] = 65
                print(os.getpid()); sys.stdin.read()
            else:
                os.wait()
            """);
    long child = Long.parseLong(parent.nextLine());

    awaitStore(site);
    parent.finish().ok();

    assertOnlyStoresBy(child, site, List.of());
  }

  @Test
  void briefWriterIsNamedThoughItIsGone() {
    Site site = siteWithFile(Side.MOUNTED);

    long writer =
        site.python(
                "fd = os.open('f', os.O_RDWR); os.ftruncate(fd, 10); os.utime(fd, (1, 1)); mmap.mmap(fd, 0)[0] = 65")
            .ok()
            .pid();

    awaitStore(site);
    assertOnlyStoresBy(writer, site, List.of());
  }

  @Test
  @Tag(Tags.EXTENDED)
  void storeIsLoggedUnderTheNameThatWasOpenedAfterARenameBeneath() {
    Site site = siteWithFile(Side.MOUNTED);
    site.sh("mv $BENEATH/f $BENEATH/old; stat old; mv $BENEATH/old $BENEATH/f").ok();
    events(site);

    long writer = site.python("mmap.mmap(os.open('f', os.O_RDWR), 0)[0] = 65").ok().pid();

    assertThat(awaitStore(site).number("pid")).isEqualTo(writer);
  }

  @Test
  @Tag(Tags.EXTENDED)
  void writesBesideAnOpenAreNotTakenForStores() {
    Site site = siteWithFile(Side.MOUNTED);

    site.python(
            """
            for n in range(40):
                fd = os.open(f'busy{n}', os.O_WRONLY | os.O_CREAT)
                child = os.fork()
                while child == 0:
                    os.write(fd, b'x')
                while os.stat(f'busy{n}').st_size == 0:
                    pass
                os.open(f'busy{n}', os.O_RDWR)
                os.kill(child, 9); os.wait()
            mmap.mmap(os.open('f', os.O_RDWR), 0)[0] = 65
            """)
        .ok();

    awaitStore(site);
    assertThat(events(site))
        .filteredOn(event -> event.has("via", "mapping"))
        .extracting(event -> event.text("path"))
        .containsExactly(site.path().resolve("f").toString());
  }

  @Test
  void storeIsPutDownToNobodyWhereTwoCouldHaveMadeIt() {
    Site site = siteWithFile(Side.MOUNTED);
    Actor idle = actor(site, OPEN + MAP);
    Actor writer = actor(site, OPEN + MAP);

    writer.run("pages[0] = 65");

    awaitStore(site);
    end(site, List.of(idle, writer));
    assertThat(logged(site, "write", "via", "pid")).containsExactly("mapping null");
  }

  @Test
  void writeCallsAndNewTimesAreNotTakenForStores() {
    Site site = siteWithFile(Side.MOUNTED);
    List<Actor> bystanders = bystanders(site);

    site.sh("printf a 1<>f; printf b 1<>$BENEATH/f; touch f; truncate -s 9000 f").ok();
    end(site, bystanders);

    assertThat(logged(site, "write", "via")).containsExactlyInAnyOrder("fuse", "fanotify");
  }

  @Test
  void storeBeneathIsNotBlamedOnThoseWhoUseTheMount() {
    Site site = siteWithFile(Side.MOUNTED);
    List<Actor> bystanders = bystanders(site);

    Actor writer = actor(site, "chdir(environ['BENEATH']); " + OPEN + MAP + "pages[0] = 65");
    end(site, bystanders);

    assertThat(logged(site, "write", "pid")).isSubsetOf("null", String.valueOf(writer.pid()));
    writer.runLast("pass");
  }

  /** The file f is old, so that a store moves its mtime however coarse the clock is. */
  private Site siteWithFile(Side side) {
    assumePassthrough(side);
    Site site = site(side);
    // It is made before it has its name, so that none of this is logged as a write to f.
    site.sh(
            "printf '.%.0s' {1..8192} >$BENEATH/../new; cd $BENEATH; chmod 666 ../new; touch -d @1000 ../new; mv ../new f")
        .ok();
    if (side == Side.MOUNTED) {
      // A notification of these changes that came later would account for a store.
      events(site);
    }
    return site;
  }

  /** Processes that use the file in each way that cannot store to it. */
  private static List<Actor> bystanders(Site site) {
    return Stream.of(
            OPEN,
            OPEN + "pages = mmap.mmap(fd, 0, prot=mmap.PROT_READ); pages[0]",
            OPEN + "pages = mmap.mmap(fd, 0, flags=mmap.MAP_PRIVATE); pages[0] = 66")
        .map(use -> actor(site, use))
        .toList();
  }

  private static Actor actor(Site site, String statements) {
    return actor(site.root(), site.path(), statements);
  }

  private static Actor actor(Shell shell, Path home, String statements) {
    Actor actor = new Actor(shell, home);
    actor.run(statements);
    return actor;
  }

  private Json awaitStore(Site site) {
    return mount()
        .log()
        .awaitEvent(
            event -> event.is("write", site.path().resolve("f")) && event.has("via", "mapping"));
  }

  /** Waits for their releases, each of which is a chance to name the wrong process. */
  private void end(Site site, List<Actor> bystanders) {
    for (Actor bystander : bystanders) {
      bystander.runLast("pass");
      mount()
          .log()
          .awaitEvent(
              event ->
                  event.is("release", site.path().resolve("f"))
                      && event.has("pid", bystander.pid()));
    }
  }

  private void assertOnlyStoresBy(long pid, Site site, List<Actor> bystanders) {
    end(site, bystanders);
    assertThat(logged(site, "write", "path", "via", "pid", "size", "result"))
        .containsOnly("f mapping " + pid + " null ok");
  }

  /**
   * Its open has no passthrough, and it does nothing by which whofs could tell that the open is
   * over.
   */
  @ParameterizedTest
  @ValueSource(strings = {"time.sleep(600)", "while True: pass"})
  void idleWriterDoesNotPartALaterMappingFromTheRealFile(String idling) {
    Site site = siteWithFile(Side.MOUNTED);
    try (Child writer =
        site.startPython("import time\nos.open('f', os.O_WRONLY); print('open')\n" + idling)) {
      writer.awaitOut("open");

      Result seen =
          site.python(
              "near = mmap.mmap(os.open('f', os.O_RDWR), 0); near[0] = 97; print(get(BENEATH + '/f')[0])");

      assertThat(seen.text()).isEqualTo("a");
    }
  }

  @Test
  void opensOfEveryKindSucceedSideBySide() {
    Result seen =
        siteWithFile(Side.MOUNTED)
            .python(
                """
        for mode in os.O_WRONLY, os.O_WRONLY, os.O_RDWR, os.O_RDONLY:
            if os.fork() == 0:
                for _ in range(1500):
                    os.close(os.open('f', mode))
                os._exit(0)
        print(*(os.wait()[1] for _ in range(4)))
        """);

    assertThat(seen.text()).isEqualTo("0 0 0 0");
  }
}
