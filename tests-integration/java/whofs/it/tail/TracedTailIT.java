package whofs.it.tail;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import whofs.it.support.Actor;
import whofs.it.support.Child;
import whofs.it.support.Json;
import whofs.it.support.Tags;
import whofs.it.support.Watch;

/** {@code tail} and the senders with eBPF. */
@Tag(Tags.GUEST_ONLY)
final class TracedTailIT extends TailCases {
  @Override
  String source() {
    return "ebpf";
  }

  @Test
  void twoWritersAtOnceAreToldApart() {
    Tail tail = follow(file);
    shell.run("python3", WRITERS, file, 2, 500, 2000).ok();

    assertThat(tail.end()).hasSize(1000);
    assertThat(tail.watch().log().events())
        .allMatch(event -> event.text("line").startsWith(event.number("pid") + " "));
  }

  @Test
  void twoSendersOfOneTextAreCandidatesAndOfTwoTextsAreNot() {
    shell.run("mkfifo", "fifo").ok();
    Child relay = shell.startSh("exec cat <>fifo >>log");
    Actor other = new Actor(shell, top);
    List.of(actor, other).forEach(each -> each.run("p = open('fifo', O_WRONLY)"));
    Tail tail = follow(file);
    new Watch(shell, relay)
        .whileStopped(
            () -> {
              actor.run("write(p, b'same\\nof one\\n')");
              other.run("write(p, b'same\\nof the other\\n')");
            });

    assertThat(senderOf(tail.await("of one"))).isEqualTo(actor.pid());
    assertThat(senderOf(tail.await("of the other"))).isEqualTo(other.pid());
    assertThat(tail.watch().log().events(event -> event.has("line", "same")))
        .hasSize(2)
        .allSatisfy(
            event ->
                assertThat(event.objects("candidates"))
                    .extracting(each -> each.number("pid"))
                    .containsExactlyInAnyOrder(actor.pid(), other.pid()));
  }

  @Test
  void aSocketOrAFifoAsPathGivesThoseWhoSendToIt() {
    actor.run(
        "import socket as s; d = s.socket(s.AF_UNIX, s.SOCK_DGRAM); d.bind('datagrams'); t = s.socket(s.AF_UNIX); t.bind('stream'); t.listen(); mkfifo('fifo'); p = open('fifo', O_RDWR)");
    Tail tail = follow("datagrams", "stream", "fifo");
    shell
        .sh("logger -d -u datagrams -t false one; logger -T -u stream two; /bin/echo three >fifo")
        .ok();
    tail.await("three");

    assertThat(tail.watch().log().events())
        .extracting(
            event ->
                event.text("comm")
                    + " "
                    + Path.of(event.text("path")).getFileName()
                    + event.text("line").replaceFirst("^(.* )?", " "))
        .containsExactly("logger datagrams one", "logger stream two", "echo fifo three");
    tail.end();
  }

  @Test
  void aMessageCountsOnlyAsFarAsItWasTaken() {
    actor.run(
        "import fcntl; mkfifo('fifo'); p = open('fifo', O_RDWR | O_NONBLOCK); fcntl.fcntl(p, 1031, 4096)");
    Tail tail = follow("fifo");
    actor.run("write(p, b'x' * 4095 + b'\\nnot taken\\n')");
    shell.sh("! echo refused | dd of=fifo oflag=nonblock").ok();
    actor.run("read(p, 4096); write(p, b'end\\n')");
    tail.await("end");

    assertThat(tail.end()).containsExactly("x".repeat(4095), "end");
  }

  private static long senderOf(Json event) {
    return ((Json) event.fields().get("sender")).number("pid");
  }
}
