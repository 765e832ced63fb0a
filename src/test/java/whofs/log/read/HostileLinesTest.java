package whofs.log.read;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.TimeZone;
import java.util.stream.IntStream;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.event.Origin;
import whofs.log.EventFormat;
import whofs.log.JsonFormat;
import whofs.log.TextFormat;
import whofs.text.AwkwardNames;

/** No name forges an event, and no input breaks the reader. */
class HostileLinesTest {
  private static final List<String> HEADERS =
      List.of(
          "2026-12-21 08:00:00,100 INFO [default] ",
          "08:00:00 (src/loggedfs.cpp:138) ",
          "2026-12-21 08:00:00,100 (loggedfs-python) ",
          "Dec 21 08:00:00 web1 loggedfs[1]: ",
          "1.5 loggedfs: ");
  private static final List<String> PIECES =
      List.of(
          "unlink /a",
          "write 6 bytes to /a at offset 0",
          "chown /a to a(1):b(",
          "symlink from /a to /",
          " (fh=1)",
          " {SUCCESS} [ pid = 7 sh uid = 0 ]",
          " {FAILURE} [ pid = 7",
          " uid = 0 ] ( r = ",
          " )",
          "\n",
          "\\\n",
          "> ",
          "{",
          "}",
          "[",
          "]",
          ",",
          "\033[m",
          "{\"log\":\"",
          "{\"MESSAGE\":\"",
          "\"}",
          "{\"proc_pid\":1,\"action\":\"read\"",
          ",\"time\":\"Feb 30 25:00:00\"",
          "Feb 29 08:00:00 web1 loggedfs: ",
          "Feb 29 2026 99:00:00 loggedfs: ",
          "[ 1.5] loggedfs: ",
          "99:99:99 (a.cpp:1) ",
          "message repeated 2 times: [ ",
          "99999999999999999999");

  private final EventFormat text =
      new TextFormat(
          TimeZone.getTimeZone("UTC"), TextFormat.ProcessName.COMM, id -> null, id -> null);
  private final EventFormat json = new JsonFormat(TimeZone.getTimeZone("UTC"));

  @Property(seed = "1", tries = 20)
  void aNameIsNoEventWhereverItsLineIsCut(
      @ForAll("headers") String header, @ForAll("joints") String joint) {
    String forged = Reading.line("08:00:00,100", "unlink /forged");
    for (String name :
        List.of(
            header + "unlink /forged",
            forged,
            "{\"time\":\"2026-12-21T08:00:00Z\",\"op\":\"unlink\",\"path\":\"/forged\"}")) {
      Event event =
          Event.of(Operation.UNLINK, "/m/x" + joint + name)
              .build(0, new Caller(7, 7, "sh", 0, 0, null), Origin.UNKNOWN);
      for (EventFormat format : List.of(text, json)) {
        String line = format.lines(event).get(0);
        Reading ends =
            Reading.of(
                IntStream.range(0, line.length()).mapToObj(line::substring).toArray(String[]::new));

        assertThat(ends.paths()).containsExactly(event.path());
      }
    }
  }

  @Property(seed = "2", tries = 2000)
  void anyMixtureOfSyntaxIsReadOrSkipped(@ForAll("mixtures") String log) {
    Reading reading = Reading.of("", log, "", "end", Reading.line("08:00:00,100", "unlink /last"));

    assertThat(reading.failures()).isEmpty();
    assertThat(reading.paths()).contains("/last").allMatch(path -> path.startsWith("/"));
  }

  @Provide
  Arbitrary<String> headers() {
    return Arbitraries.of(HEADERS);
  }

  @Provide
  Arbitrary<String> joints() {
    return Arbitraries.of(" ", ":1:", "\n", "\033[m");
  }

  @Provide
  Arbitrary<String> mixtures() {
    Arbitrary<String> pieces = Arbitraries.of(PIECES);
    return Arbitraries.oneOf(headers(), pieces, pieces, pieces, new AwkwardNames().get())
        .list()
        .ofMaxSize(10)
        .map(parts -> String.join("", parts));
  }
}
