package whofs.server;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;
import whofs.content.ContentSettings;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.filter.EventFilter;
import whofs.log.TextFormat;
import whofs.mount.MountSource;
import whofs.source.Capabilities;
import whofs.source.Capabilities.Fact;
import whofs.source.Capabilities.Support;
import whofs.source.ebpf.EbpfSource;
import whofs.source.notify.NotifySource;

/** Holds the manual's table, and the warnings, to what each source says that it can see. */
final class CapabilitiesTest {
  private static final List<Capabilities> COLUMNS =
      List.of(MountSource.CAPABILITIES, EbpfSource.CAPABILITIES, NotifySource.FANOTIFY);

  @ParameterizedTest
  @CsvSource({
    "Names the process, PROCESS",
    "Names a writer that exits at once, BRIEF_PROCESS",
    "A write to a file opened earlier, EARLIER_HOLDER",
    "A write from a working directory entered earlier, EARLIER_HOLDER",
    "A write through an earlier bind mount, EARLIER_HOLDER",
    "A write through a hard link outside the tree, OUTSIDE_LINK",
    "A write in a directory just made, NEW_DIRECTORY",
    "A write through a shared mapping, MAPPED_WRITE",
    "Sizes and offsets, SIZES",
    "Reads, READS",
    "How long a call took, DURATIONS",
    "A `stat` that succeeds, STATS",
    "A change by `chattr`, FILE_FLAGS",
    "An open that is refused, FAILURES"
  })
  void theTableHasEachFactAsItsSourceDeclares(String row, Fact fact) throws IOException {
    assertThat(cellsOf(row))
        .isEqualTo(COLUMNS.stream().map(source -> source.supportFor(fact)).toList());
  }

  @ParameterizedTest
  @CsvSource({
    "A name that was looked for and is missing, GETATTR",
    "`fsync`, FSYNC",
    "The name that was deleted or renamed, UNLINK",
    "The name that was deleted or renamed, RENAME"
  })
  void theTableHasEachOperationAsItsSourceDeclares(String row, Operation op) throws IOException {
    assertThat(cellsOf(row))
        .isEqualTo(
            COLUMNS.stream()
                .map(source -> source.gives(op) ? Support.ALWAYS : Support.NEVER)
                .toList());
  }

  static Stream<Capabilities> sources() {
    return Stream.concat(COLUMNS.stream(), Stream.of(NotifySource.INOTIFY));
  }

  @ParameterizedTest
  @MethodSource("sources")
  void aFilterIsWarnedOfExactlyIfItsSourceCannotMatchIt(Capabilities source) {
    for (Operation op : Operation.values()) {
      assertThat(warningsFor(source, Set.of(op), !source.lacks(Fact.FAILURES)))
          .as("--op %s", op.label())
          .hasSize(source.gives(op) ? 0 : 1)
          .allMatch(
              warning ->
                  warning.startsWith(
                      "--op " + op.label() + " can never match, since " + source.name()));
    }
    assertThat(warningsFor(source, Set.of(), true)).hasSize(source.lacks(Fact.FAILURES) ? 1 : 0);
    assertThat(warningsFor(source, Set.of(Operation.GETATTR), false))
        .hasSize(source.gives(Operation.GETATTR) && !source.lacks(Fact.STATS) ? 0 : 1);
    assertThat(source.substitutes().values()).allMatch(source::gives);
  }

  private static List<String> warningsFor(
      Capabilities source, Set<Operation> named, boolean failedOnly) {
    EventFilter all = new EventFilter();
    List<String> warnings = new ArrayList<>();
    FilterWarnings.warn(
        source,
        new Selection(
            all,
            all,
            named,
            false,
            failedOnly,
            Event.UNKNOWN,
            false,
            TextFormat.ProcessName.COMM,
            false,
            ContentSettings.NONE),
        warnings::add);
    return warnings;
  }

  private static List<Support> cellsOf(String row) throws IOException {
    String line =
        Files.readAllLines(Path.of("docs/other-tools.md")).stream()
            .filter(each -> each.startsWith("| " + row + " |"))
            .findFirst()
            .orElseThrow();
    return Stream.of(line.split("\\|"))
        .skip(2)
        .limit(COLUMNS.size())
        .map(String::strip)
        .map(
            cell ->
                cell.equals("yes")
                    ? Support.ALWAYS
                    : cell.equals("no") ? Support.NEVER : Support.SOMETIMES)
        .toList();
  }
}
