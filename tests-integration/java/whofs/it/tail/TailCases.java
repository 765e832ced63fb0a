package whofs.it.tail;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import whofs.it.support.Actor;
import whofs.it.support.Child;
import whofs.it.support.Json;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.User;
import whofs.it.support.Wait;
import whofs.it.support.Watch;

/** What {@code whofs tail} does under any source that names processes. */
abstract class TailCases {
  static final Path WRITERS = Sandbox.CHECKOUT.resolve("tests-integration/programs/writers.py");

  @RegisterExtension final Sandbox box = new Sandbox();

  Shell shell;
  Path top;
  Path file;
  Actor actor;

  abstract String source();

  @BeforeEach
  void prepare() {
    Shell namespace = box.namespace();
    top = Watch.quietDirectory(namespace);
    shell = namespace.in(top);
    file = top.resolve("log");
    actor = new Actor(shell, top);
    actor.run("f = open('log', O_WRONLY | O_APPEND | O_CREAT, 0o644); write(f, b'before\\n')");
  }

  Tail follow(Object... arguments) {
    return Tail.start(shell, "--source", source(), arguments);
  }

  @Test
  void aLineInPiecesIsOneAndAWriteOfManyLinesIsMany() {
    Tail tail = follow(file);
    actor.run("write(f, b'first\\nin ')");
    tail.await("first");
    actor.run(
        "write(f, b'pieces\\n' + b''.join(b'%d\\n' % i for i in range(500)) + b'unfinished')");

    assertThat(tail.await("in pieces").fields())
        .containsEntry("offset", 13L)
        .containsEntry("size", 10L);
    List<String> expected = new ArrayList<>(List.of("first", "in pieces"));
    IntStream.range(0, 500).forEach(number -> expected.add(Integer.toString(number)));
    expected.add("unfinished");
    assertThat(tail.end()).isEqualTo(expected);
    assertThat(tail.watch().log().events()).allMatch(actor::isNamedBy);
  }

  @ParameterizedTest
  @ValueSource(strings = {"create", "copytruncate"})
  void everyLineComesOnceAcrossRotations(String how) {
    shell.sh("chmod 755 .; printf '%s {\\nrotate 5\\n%s\\n}\\n' $1 $2 >rules", file, how).ok();
    Tail tail = follow(file);
    List<String> expected = new ArrayList<>();
    for (int round = 0; round < 3; round++) {
      // Each is longer than the one before, so the size alone does not show a truncation.
      String line = "round " + round + "!".repeat(20 * round);
      actor.run("close(f); f = open('log', O_WRONLY | O_APPEND); write(f, b'" + line + "\\n')");
      assertThat(Tail.writersOf(tail.await(line))).contains(actor.pid());
      expected.add(line);
      shell.run("logrotate", "-f", "-s", "/dev/null", "rules").ok();
    }

    assertThat(tail.end()).isEqualTo(expected);
  }

  @Test
  void aLineJustBeforeARenameOrADeletionIsNotLost() {
    Tail tail = follow(file);
    tail.watch()
        .whileStopped(
            () ->
                actor.run(
                    "write(f, b'a\\n'); rename('log', 'old'); f = open('log', O_WRONLY | O_CREAT); write(f, b'b\\n')"));
    tail.await("b");
    tail.watch()
        .whileStopped(
            () ->
                actor.run(
                    "write(f, b'c\\n'); unlink('log'); f = open('log', O_WRONLY | O_CREAT); write(f, b'd\\n')"));
    tail.await("d");

    assertThat(tail.end()).containsExactly("a", "b", "c", "d");
  }

  @Test
  void linesOfFourWritersComeInOrderAndNoneHasAWrongWriter() {
    Tail tail = follow(file);
    shell.run("python3", WRITERS, file, 4, 500, 2000).ok();

    assertThat(tail.end()).isEqualTo(shell.run("tail", "-n", "+2", file).lines());
    for (Json event : tail.watch().log().events()) {
      long writer = Long.parseLong(event.text("line").split(" ")[0]);
      assertThat(Tail.writersOf(event)).as(event.text("line")).contains(writer);
    }
  }

  @Test
  void aDirectoryStandsForItsTextFiles() {
    Tail tail = follow(top);
    actor.run("mkdir('d'); write(open('d/new', O_WRONLY | O_CREAT), b'in a new file\\n')");
    tail.await("in a new file");
    actor.run(
        "write(open('image', O_WRONLY | O_CREAT), b'PNG\\0\\nxy\\n'); write(f, b'in an old one\\n')");

    assertThat(tail.end()).containsExactly("in a new file", "in an old one");
  }

  @Test
  void aMatchAcrossTwoWritesEndsATrapAndReachesItsCommand() {
    Child who =
        shell
            .start(
                shell.launcher(),
                "who",
                "--source",
                source(),
                "--once",
                "--grep",
                "disk full",
                "--exec",
                "cat >caught",
                file)
            .awaitErr("Ctrl-C ends it");
    actor.run("write(f, b'all is well\\nthe disk ')");
    actor.run("write(f, b'full again\\nand disk full once more\\n')");

    assertThat(who.finish().ok().out())
        .contains("actor[" + actor.pid() + "]")
        .endsWith("\n    | the disk full again\n")
        .hasLineCount(2);
    assertThat(Json.parse(shell.run("cat", "caught").text()).text("line"))
        .isEqualTo("the disk full again");
  }

  @Test
  void readingBackMovesNoAccessTimeAndMakesNoEvent() {
    shell.run("touch", "-a", "-d", "@1000", file).ok();
    Watch watch = Watch.start(shell, "--source", source(), "--data", top);

    assertThat(actor.eventsOf(watch.log(), "write(f, b'text\\n')"))
        .singleElement()
        .matches(event -> event.has("data", "text\n"));
    assertThat(shell.run("stat", "-c", "%X", file).text()).isEqualTo("1000");
    watch.end();
  }

  @Test
  void aNameThatIsSwappedForASymlinkShowsNothingOfItsTarget() {
    shell.sh("mkdir tree; echo the secret of another >secret").ok();
    Tail tail = follow(top.resolve("tree"));
    tail.watch()
        .whileStopped(
            () ->
                actor.run(
                    "write(open('tree/f', O_WRONLY | O_CREAT), b'own text\\n'); unlink('tree/f'); symlink('../secret', 'tree/f')"));
    actor.run("write(open('tree/g', O_WRONLY | O_CREAT), b'end\\n')");
    tail.await("end");

    assertThat(tail.watch().end().out()).doesNotContain("the secre").contains("\"op\":\"lost\"");
  }

  @Test
  void aSymlinkThatAnotherUserPutsInPlaceOfTheFileLeadsToNoText() {
    shell.sh("install -d -m 777 u; : >u/log; echo old secret >closed; chmod 600 closed").ok();
    Tail tail = follow(top.resolve("u/log"), file);
    shell.as(User.FIRST).sh("ln -s ../closed u/link; mv -T u/link u/log").ok();
    Wait.until(
        () -> {
          shell.sh("echo new secret >>closed").ok();
          assertThat(tail.watch().process().err()).contains("no trusted symlink");
        });
    actor.run("write(f, b'end\\n')");
    tail.await("end");

    assertThat(tail.end()).containsExactly("end");
  }

  @Test
  void aStrayNulCostsOnlyItsOwnLine() {
    Tail tail = follow(top);
    actor.run("write(f, b'first\\n')");
    tail.await("first");
    actor.run("write(f, b'one\\na\\0b\\n\\xff\\n\\0\\ntwo\\n')");
    tail.await("two");
    actor.run("write(f, b'three\\n')");

    assertThat(tail.end()).containsExactly("first", "one", "(binary data)", "two", "three");
  }
}
