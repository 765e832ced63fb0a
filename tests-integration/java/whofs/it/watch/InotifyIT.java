package whofs.it.watch;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import whofs.it.support.Actor;
import whofs.it.support.Json;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.Tags;
import whofs.it.support.User;
import whofs.it.support.Wait;
import whofs.it.support.Watch;

/** {@code whofs watch} without privileges. */
final class InotifyIT {
  @RegisterExtension static final Sandbox BOX = new Sandbox();

  private static Shell user;
  private static Path tree;
  private static Actor actor;
  private static Watch watch;

  @BeforeAll
  static void watchAsAUser() {
    Path top = BOX.directoryOf(User.FIRST);
    tree = top.resolve("tree");
    user = BOX.shell().as(User.FIRST).in(top);
    user.sh(
            "mkdir -p tree/closed etc; chmod 0 tree/closed; touch etc/{conf,other}; ln etc/conf link")
        .ok();
    actor = new Actor(user, tree);
    watch = Watch.start(user, "tree", "etc/conf");
  }

  @Test
  void saysWhatItCannotKnowAndWhereItCannotLook() {
    assertThat(watch.process().err())
        .contains(
            "uses inotify",
            "cannot know who",
            "cannot watch " + tree + "/closed: Permission denied");
  }

  @Test
  @Tag(Tags.OLD_KERNEL_FULL)
  void logsUsesAndChangesOnceEach() {
    assertThat(logged("append('a')")).containsExactly("create a", "open a", "write a", "release a");
    assertThat(logged("fd = open('a', O_RDONLY); read(fd, 1); close(fd)"))
        .containsExactly("open a", "read a", "release a");
    assertThat(logged("chmod('a', 0o600)")).containsExactly("setattr a");
    assertThat(logged("rename('a', 'b')")).containsExactly("rename a b");
    assertThat(logged("unlink('b')")).containsExactly("unlink b");
  }

  @Test
  void findsWhatWasMadeInANewDirectoryBeforeItWasWatched() {
    watch.whileStopped(() -> actor.run("makedirs('n/e/w'); append('n/e/w/f')"));

    watch.log().awaitEvent("create", tree.resolve("n/e/w/f"));
    assertThat(watch.log().events())
        .map(actor::summary)
        .containsOnlyOnce("mkdir n", "mkdir n/e", "mkdir n/e/w", "create n/e/w/f");
    assertThat(logged("rename('n', 'm')")).containsExactly("rename n m");
    assertThat(logged("append('m/e/w/f')")).contains("write m/e/w/f");
  }

  @Test
  void followsAFileByInodeAndByName() {
    assertThat(logged("append('../link')")).containsOnlyOnce("write ../etc/conf");
    assertThat(logged("append('../etc/conf')")).containsOnlyOnce("write ../etc/conf");
    assertThat(logged("append('../etc/other')")).isEmpty();
    assertThat(logged("rename('../etc/other', '../etc/conf')"))
        .containsExactly("rename ../etc/other ../etc/conf");
    assertThat(logged("append('../etc/conf')")).containsOnlyOnce("write ../etc/conf");
  }

  @Test
  void namesTheOnlyProcessThatHoldsAFileForWriting() {
    holdUntilNamed("sole");

    Json write =
        watch
            .log()
            .awaitEvent(event -> event.is("write", tree.resolve("sole")) && actor.isNamedBy(event));
    assertThat(write.text("via")).isEqualTo("inotify");
    assertThat(write.number("uid")).isEqualTo(User.FIRST.uid());
  }

  @Test
  void doesNotBlameTheHolderForABriefWriter() {
    holdUntilNamed("shared");

    assertUnnamedWrite("system('printf y 1<>shared')");
    assertUnnamedWrite("system('printf y >>shared')");
  }

  @Test
  void doesNotBlameTheHolderForAChildThatSharesItsDescriptor() {
    holdUntilNamed("inherited");

    assertUnnamedWrite("wait() if fork() else (write(held, b'y'), _exit(0))");
  }

  @Test
  void doesNotChooseBetweenTwoHolders() {
    holdUntilNamed("both");
    new Actor(user, tree).run("other = open('both', O_WRONLY | O_APPEND)");

    assertUnnamedWrite("write(held, b'x')");
  }

  @Test
  void doesNotBlameTheHolderForAWriterThatItCannotSee() {
    holdUntilNamed("overwritten");
    int start = actor.mark(watch.log());

    new Actor(BOX.shell(), tree).run("write(open('overwritten', O_WRONLY), b'y')");

    int end = actor.mark(watch.log());
    assertOneUnnamedWrite(watch.log().events().subList(start, end));
  }

  /** The search of /proc is rationed, so on a busy machine a write can go unnamed. */
  private static void holdUntilNamed(String name) {
    actor.run("held = open('" + name + "', O_WRONLY | O_APPEND | O_CREAT)");
    Wait.until(
        () ->
            assertThat(actor.eventsOf(watch.log(), "write(held, b'x')"))
                .anyMatch(actor::isNamedBy));
  }

  private static void assertUnnamedWrite(String statements) {
    assertOneUnnamedWrite(actor.eventsOf(watch.log(), statements));
  }

  private static void assertOneUnnamedWrite(List<Json> events) {
    assertThat(events)
        .filteredOn(event -> event.has("op", "write"))
        .singleElement()
        .satisfies(write -> assertThat(write.fields()).doesNotContainKeys("pid", "comm", "uid"));
  }

  /** The marker for one test's new directory can come a second later, in the next test. */
  private static List<String> logged(String statements) {
    return actor.eventsOf(watch.log(), statements).stream()
        .filter(event -> !event.has("op", "lost"))
        .map(actor::summary)
        .toList();
  }
}
