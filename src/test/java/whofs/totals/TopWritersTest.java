package whofs.totals;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.event.Origin;

class TopWritersTest {
  private final TopWriters top = TopWriters.ofWriters(true, pid -> false);

  private void write(String comm, int pid, String path, long size) {
    Caller caller = new Caller(pid, pid, comm, 0, 0, null);
    top.accept(Event.of(Operation.WRITE, path).size(size).build(0, caller, Origin.UNKNOWN));
  }

  @Test
  void saysNothingWhenNobodyWrote() {
    top.accept(Event.of(Operation.READ, "/a").size(9).build(0, Caller.UNKNOWN, Origin.UNKNOWN));
    top.accept(
        Event.of(Operation.WRITE, "/a").result("ENOSPC").build(0, Caller.UNKNOWN, Origin.UNKNOWN));

    assertThat(top.summary()).isEmpty();
  }

  @Test
  void namesTheBiggestFirst() {
    write("sh", 7, "/a\033[2J", 4);
    write("sh", 8, "/a\033[2J", 4);
    write("rsyslogd", 812, "/var/log/syslog", 4_200_000);
    write("nginx", 9, "/b", Event.UNKNOWN);

    assertThat(top.summary())
        .containsExactly(
            "Top writers:",
            "  rsyslogd, pid 812, uid 0, wrote 4.2 MB to /var/log/syslog (1 write)",
            "  sh, pid 8 and others, uid 0, wrote 8 B to /a\\x1b[2J (2 writes)",
            "  nginx, pid 9, uid 0, wrote to /b (1 write)");
  }

  @Test
  void keepsBigAndBusyWritersThroughAFloodOfSmallOnes() {
    write("big", 1, "/big", 1_000_000);
    write("bypasser", 2, "/busy", Event.UNKNOWN);
    IntStream.range(0, 10 * TopWriters.CAPACITY).forEach(i -> write("tar", 3, "/f" + i, 10));

    assertThat(top.summary().get(1)).contains("wrote 1.0 MB to /big");
    assertThat(top.summary()).anyMatch(line -> line.contains("bypasser"));
    assertThat(top.summary())
        .contains("  tar, pid 3, uid 0, wrote 205 kB to up to 20,480 files in / (20,480 writes)");
  }

  @Test
  void countsWritesFromManyThreads() {
    IntStream.range(0, 100_000).parallel().forEach(i -> write("dd", 1, "/a", 1));

    assertThat(top.summary().get(1)).endsWith("wrote 100 kB to /a (100,000 writes)");
  }
}
