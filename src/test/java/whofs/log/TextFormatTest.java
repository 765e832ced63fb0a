package whofs.log;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Instant;
import java.util.List;
import java.util.TimeZone;
import java.util.stream.Stream;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Identity;
import whofs.event.Operation;
import whofs.event.Origin;
import whofs.text.AwkwardNames;

class TextFormatTest {
  private static final long TIME = Instant.parse("2026-12-21T03:40:33.428Z").toEpochMilli() * 1000;
  private static final String HEAD = "2026-12-21 03:40:33,428 INFO [default] ";
  private static final String TAIL = " {SUCCESS} [ pid = 3638 bash uid = 1000 ]";
  private static final Caller BASH =
      new Caller(
          3638,
          3639,
          "bash",
          1000,
          1000,
          new Identity(
              1,
              null,
              "/bin/bash",
              null,
              0,
              null,
              null,
              null,
              List.of(),
              null,
              null,
              -1,
              null,
              null));

  private static TextFormat format(TextFormat.ProcessName name) {
    return new TextFormat(
        TimeZone.getTimeZone("UTC"), name, uid -> uid == 1 ? "daemon" : null, gid -> "daemon");
  }

  private static List<String> lines(Event.Builder event, Caller caller) {
    return format(TextFormat.ProcessName.COMM).lines(event.build(TIME, caller, Origin.UNKNOWN));
  }

  private static Event.Builder on(Operation op) {
    return Event.of(op, "/p");
  }

  private static void assertMessages(Event.Builder event, String... messages) {
    assertThat(lines(event, BASH))
        .isEqualTo(Stream.of(messages).map(message -> HEAD + message + TAIL).toList());
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "getattr",
        "access",
        "readlink",
        "readdir",
        "unlink",
        "rmdir",
        "utimens",
        "statfs",
        "fsync",
        "release"
      })
  void plainOperationsAreVerbAndPath(String verb) {
    assertMessages(on(Operation.ofLabel(verb)), verb + " /p");
  }

  @Test
  void opensAndCreations() {
    assertMessages(on(Operation.OPEN).flags(0), "open /p");
    assertMessages(on(Operation.OPEN).flags(1), "open writeonly /p");
    assertMessages(on(Operation.OPEN).flags(2), "open readwrite /p");
    assertMessages(
        on(Operation.CREATE).flags(0101).mode(0100644),
        "mknod /p 100644 S_IFREG (normal file creation)",
        "open writeonly /p");
    assertMessages(on(Operation.MKNOD).mode(010644), "mkfifo /p 10644 S_IFFIFO (fifo creation)");
    assertMessages(on(Operation.MKDIR).mode(0755), "mkdir /p 755");
  }

  @Test
  void changesOfContent() {
    assertMessages(
        on(Operation.WRITE).requested(4).size(4).offset(0),
        "write 4 bytes to /p at offset 0",
        "4 bytes written to /p at offset 0");
    assertMessages(
        on(Operation.READ).requested(4096).size(4).offset(0),
        "read 4096 bytes from /p at offset 0",
        "4 bytes read from /p at offset 0");
    assertMessages(on(Operation.WRITE), "write to /p");
    assertMessages(on(Operation.TRUNCATE).size(0), "truncate /p to 0 bytes");
  }

  @Test
  void changesOfNamesAndAttributes() {
    assertMessages(on(Operation.RENAME).to("/q"), "rename /p to /q");
    assertMessages(on(Operation.LINK).to("/q"), "hard link from /p to /q");
    assertMessages(on(Operation.SYMLINK).to("q"), "symlink from /p to q");
    assertMessages(on(Operation.CHMOD).mode(0100600), "chmod /p to 100600");
    assertMessages(on(Operation.CHOWN).owner(1).group(1), "chown /p to 1:1 daemon:daemon");
    assertMessages(on(Operation.CHOWN).group(1), "chown /p to -1:1");
    assertMessages(on(Operation.SETXATTR).attribute("user.a b"), "setxattr /p user.a\\x20b");
  }

  @Test
  void aFailureIsOneErrorLine() {
    assertThat(lines(on(Operation.WRITE).requested(4).offset(0).result("ENOSPC"), BASH))
        .containsExactly(
            "2026-12-21 03:40:33,428 ERROR [default] write 4 bytes to /p at offset 0 {FAILURE} [ pid = 3638 bash uid = 1000 ]");
  }

  @Test
  void aGapIsAWarning() {
    assertThat(lines(on(Operation.LOST).size(12), Caller.UNKNOWN))
        .containsExactly("2026-12-21 03:40:33,428 WARN [default] 12 events lost");
  }

  @Test
  void showsTheChosenNameOfTheProcess() {
    Event event = on(Operation.GETATTR).build(TIME, BASH, Origin.UNKNOWN);
    assertThat(format(TextFormat.ProcessName.ARGV0).lines(event).get(0))
        .endsWith("[ pid = 3638 /bin/bash uid = 1000 ]");
    assertThat(format(TextFormat.ProcessName.NONE).lines(event).get(0))
        .endsWith("[ pid = 3638  uid = 1000 ]");
    assertThat(lines(on(Operation.GETATTR), Caller.UNKNOWN).get(0))
        .endsWith("[ pid = ? ? uid = ? ]");
  }

  @Property(seed = "1", tries = 2000)
  void noNameForgesALineATailOrAnEscape(
      @ForAll Operation op,
      @ForAll(supplier = AwkwardNames.class) String path,
      @ForAll(supplier = AwkwardNames.class) String other,
      @ForAll(supplier = AwkwardNames.class) String comm) {
    Event.Builder event = Event.of(op, "/" + path).to(other).attribute(other).flags(1).size(1);
    List<String> lines = lines(event, new Caller(7, 7, comm, 8, 8, null));
    assertThat(lines).hasSizeBetween(1, 2);
    for (String line : lines) {
      assertThat(line).doesNotContainPattern("[\\p{Cc}\\p{Cs}\\p{Zl}\u202e]");
      if (op != Operation.LOST) {
        assertThat(line)
            .containsOnlyOnce("{SUCCESS}")
            .doesNotContain("{FAILURE}")
            .containsOnlyOnce("pid = ")
            .containsOnlyOnce("uid = ")
            .contains(" {SUCCESS} [ pid = 7 ")
            .endsWith(" uid = 8 ]");
      }
    }
  }
}
