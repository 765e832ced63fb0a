package whofs.benchmark;

import java.io.IOException;
import java.io.Writer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.LocalDateTime;
import java.time.format.DateTimeFormatter;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.regex.Pattern;

/** Times {@code whofs report} and a gawk one-liner on the same text log. */
final class ReportSection {
  /** The report's own columns, for each file, name and uid. */
  private static final String EQUIVALENT =
      """
    { for (i = 6; i < NF && substr($i, 1, 1) != "/"; i++); k = $i " " $(NF-4) " " $(NF-1); \
    if (!(k in first)) first[k] = $2; last[k] = $2; if ($3 == "ERROR") e[k]++; \
    else if ($7 == "written") { w[k]++; wb[k] += $5 } \
    else if ($7 == "read") { r[k]++; rb[k] += $5 } } \
    END { for (k in first) print wb[k]+0, w[k]+0, rb[k]+0, r[k]+0, e[k]+0, first[k], last[k], k }\
    """;

  private static final String WRITES_ONLY =
      "$7 == \"written\" { k = $9 \" \" $(NF-4); n[k]++; b[k] += $5 }"
          + " END { for (k in n) print b[k], n[k], k }";
  private static final Pattern GAWK_BYTES = Pattern.compile("(?m)^(\\d+) ");
  private static final Pattern WHOFS_BYTES = Pattern.compile("\"bytes_written\":(\\d+)");
  private static final List<String> PROGRAMS = List.of("rsyslogd", "nginx", "cron", "java", "sh");
  private static final DateTimeFormatter TIME =
      DateTimeFormatter.ofPattern("yyyy-MM-dd HH:mm:ss,SSS");
  private static final int FILES = 200;
  private static final int LINES_A_VISIT = 5;
  private static final int SHORT_LOG = 1_000_000;
  private static final int LONG_LOG = 10_000_000;
  private static final int LONG_LOG_ROUNDS = 3;

  private final Setup setup;
  private final Results results;
  private final List<String> faults = new ArrayList<>();

  ReportSection(Setup setup, Results results) {
    this.setup = setup;
    this.results = results;
  }

  void run() throws IOException {
    System.err.println("benchmark: report");
    Table table =
        new Table(
            "Lines", List.of("whofs report", "gawk", "gawk / whofs (1)", "gawk, writes only"));
    table.row(Table.number(SHORT_LOG), measure(SHORT_LOG, setup.rounds()));
    // A short run leaves the long log out.
    if (setup.rounds() > LONG_LOG_ROUNDS) {
      table.row(Table.number(LONG_LOG), measure(LONG_LOG, LONG_LOG_ROUNDS));
    }
    results.table("Summing up a text log, seconds", table);
    results.paragraph("The one-liner: `LC_ALL=C gawk '" + EQUIVALENT + "'`");
    results.checked("all find every byte that was written", faults);
  }

  private List<Object> measure(int lines, int rounds) throws IOException {
    Path log = setup.scratch().resolve("report.log");
    long bytes = writeLog(log, lines);
    Series whofs = new Series();
    Series gawk = new Series();
    Series writesOnly = new Series();
    for (int round = 0; round < rounds; round++) {
      whofs.add(seconds(WHOFS_BYTES, bytes, setup.launcher(), "report", "--format", "json", log));
      gawk.add(seconds(GAWK_BYTES, bytes, "env", "LC_ALL=C", "gawk", EQUIVALENT, log));
      writesOnly.add(seconds(GAWK_BYTES, bytes, "env", "LC_ALL=C", "gawk", WRITES_ONLY, log));
    }
    Files.delete(log);
    return List.of(whofs, gawk, Table.number(gawk.median() / whofs.median()), writesOnly);
  }

  private double seconds(Pattern amounts, long expected, Object... command) throws IOException {
    Commands.Finished finished = Commands.run(command);
    long sum =
        amounts
            .matcher(finished.output())
            .results()
            .mapToLong(amount -> Long.parseLong(amount.group(1)))
            .sum();
    if (sum != expected) {
      faults.add(List.of(command) + " found " + sum + " bytes, not " + expected);
    }
    return finished.nanos() / 1e9;
  }

  /** Programs that open a file, append to it and close it. Returns the bytes that they wrote. */
  private static long writeLog(Path log, int lines) throws IOException {
    Random random = new Random(1);
    LocalDateTime start = LocalDateTime.of(2026, 1, 1, 0, 0);
    long written = 0;
    try (Writer out = Files.newBufferedWriter(log)) {
      for (int visit = 0; visit < lines / LINES_A_VISIT; visit++) {
        int program = random.nextInt(PROGRAMS.size());
        int size = 1 + random.nextInt(300);
        String path = "/var/log/service/file" + random.nextInt(FILES) + ".log";
        String place = path + " at offset " + written;
        String head = TIME.format(start.plusNanos(visit * 1_000_000L)) + " INFO [default] ";
        String tail =
            " {SUCCESS} [ pid = " + (800 + program) + " " + PROGRAMS.get(program) + " uid = 0 ]\n";
        out.write(head + "getattr " + path + tail);
        out.write(head + "open writeonly " + path + tail);
        out.write(head + "write " + size + " bytes to " + place + tail);
        out.write(head + size + " bytes written to " + place + tail);
        out.write(head + "release " + path + tail);
        written += size;
      }
    }
    return written;
  }
}
