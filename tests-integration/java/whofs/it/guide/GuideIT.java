package whofs.it.guide;

import static org.assertj.core.api.Assertions.assertThat;
import static whofs.it.guide.Shape.Names.CERTAIN;
import static whofs.it.guide.Shape.Names.MAY_BE_MISSED;

import java.io.IOException;
import java.nio.file.Files;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import whofs.it.guide.Section.Running;
import whofs.it.guide.Shape.Names;
import whofs.it.support.Child;
import whofs.it.support.Sandbox;
import whofs.it.support.Tags;
import whofs.it.support.Wait;

/** Types each command of docs/guide.md, and provokes what the guide shows after it. */
@Tag(Tags.HOST_ONLY)
final class GuideIT {
  private static final int KILLED_BY_SIGINT = 130;

  @RegisterExtension final Sandbox box = new Sandbox();

  private Guide guide;
  private Machine machine;

  @BeforeEach
  void setUp() throws IOException {
    guide = new Guide(Files.readString(Sandbox.CHECKOUT.resolve("docs/guide.md")));
    machine = new Machine(box);
  }

  /** One story, since a section can build on an earlier one. */
  @Test
  void everyCommandGivesWhatTheGuideShows() {
    guide.drop(TracedGuideIT.HEADINGS::contains);
    rewrite();
    deletion();
    mode();
    lines();
    Child app = startApp();
    holders();
    lock();
    topWriters(app);
    fullDisk(app);
    app.finish().ok();
    app = startApp();
    night();
    mount(app);
    filters();
    refusal();
    guide.assertAllTaken();
    assertThat(machine.mounts()).contains(" /srv ").doesNotContain("fuse.whofs");
  }

  private void rewrite() {
    Running who = section("Who rewrites this file?", MAY_BE_MISSED).startAndAwait();
    machine.run("reset-debug");
    who.interrupt(0);
    who.assertNoOtherEvent();
  }

  private void deletion() {
    Running who = section("Who deletes it?", MAY_BE_MISSED).startAndAwait();
    machine.run("as-www-data tidy-uploads");
    who.finish();
  }

  private void mode() {
    Running who = section("Who changed its mode?", MAY_BE_MISSED).startAndAwait();
    machine.run("chmod 666 /srv/site/config.php");
    who.interrupt(0);
  }

  private void lines() {
    Section section = section("Who wrote this line?", CERTAIN);
    Child cart = machine.start("as-www-data python3 /opt/app/cart.py").awaitOut("ready");
    Child export = machine.start("nightly-export | tee -a /srv/shop.log").awaitOut("ready");
    Running tail = section.startAndAwait();
    cart.send("");
    tail.await("GET");
    export.send("");
    tail.interrupt(0);

    Running who = section.startAndAwait();
    export.send("");
    who.finish();
    cart.finish().ok();
    export.finish().ok();
  }

  private void holders() {
    Child tail = machine.start("env --chdir=/srv/logs tail -v -f app.log").awaitOut("app.log");
    section("Who has it open?", CERTAIN).run();
    machine.pressCtrlC(tail);
    tail.finish();
  }

  private void lock() {
    Child holder =
        machine
            .start("bash -c 'exec 9>/srv/backup.lock; flock 9; echo has; exec tail -f /dev/null'")
            .awaitOut("has");
    Child waiter = machine.start("flock /srv/backup.lock true");
    Wait.until(
        () ->
            assertThat(machine.start("whofs holders /srv/backup.lock").finish().out())
                .contains("waits"));
    section("Who holds this lock?", CERTAIN).run();
    machine.pressCtrlC(holder);
    waiter.finish().ok();
  }

  private void topWriters(Child app) {
    Child spooler = machine.start("as-www-data python3 /opt/app/spooler.py").awaitOut("ready");
    Running top = section("Who fills this disk?", CERTAIN).start().await("watching");
    append(app, 1_000_000);
    spooler.send("").awaitOut("done");
    top.cutShort();
    spooler.finish().ok();
  }

  private void fullDisk(Child app) {
    Running who = section("Who fills this disk?", MAY_BE_MISSED).startAndAwait();
    append(app, 5_800_000);
    who.await("appended");
    machine.run("rm /srv/logs/app.log");
    who.await("deleted");
    append(app, 4_200_000);
    who.interrupt(0);
  }

  private void night() {
    Section section = section("Who changes it at night?", MAY_BE_MISSED);
    resetConfiguration();
    section.run();
    machine.run("reset-debug");
    awaitIn("/root/who-night.log", "+debug=yes");
    machine.run("tune-workers");
    awaitIn("/root/who-night.log", "+workers=8");
    section.run();
    section.run();

    section.run();
    machine.run("reset-debug");
    awaitIn("/root/caught.txt", "/srv/who/app.conf\nUID ");
  }

  private void mount(Child app) {
    Section section = section("Log a directory through a mount", CERTAIN);
    section.run();
    Running tail = section.start();
    machine.run("as-www-data bash -c 'echo bla > /srv/logs/abc'");
    tail.await("release /srv/logs/abc");
    append(app, 4096);
    tail.interrupt(KILLED_BY_SIGINT);
    machine.run("gzip /srv/logs/abc");
    section.run();
    section.run();
    section.run();
  }

  private void filters() {
    Section section = section("Keep only what matters", CERTAIN);
    section.runFilter();
    section.runFilter();
    resetConfiguration();
    Running mount = section.startAndAwait();
    machine.run("reset-debug");
    machine.run("cp /srv/who/app.conf /srv/who/notes");
    machine.run("tune-workers");
    mount.interrupt(0);
    mount.assertNoOtherEvent();
  }

  private void refusal() {
    Running mount = section("Who is refused?", CERTAIN).startAndAwait();
    machine.start("as-www-data python3 /opt/app/shop.py").finish().hasStatus(1);
    mount.interrupt(0);
  }

  private Section section(String heading, Names names) {
    return new Section(guide, machine, heading, names);
  }

  private Child startApp() {
    Child app = machine.start("as-www-data python3 /opt/app/app.py");
    assertThat(app.nextLine()).isEqualTo("ready");
    return app;
  }

  private static void append(Child app, int bytes) {
    assertThat(app.send(Integer.toString(bytes)).nextLine()).isEqualTo(Integer.toString(bytes));
  }

  private void resetConfiguration() {
    machine.run("printf '%s\\n' workers=4 debug=no >/srv/who/app.conf");
  }

  private void awaitIn(String file, String text) {
    Wait.until(() -> assertThat(machine.read(file)).contains(text));
  }
}
