package whofs.log;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.slf4j.event.Level;

class FileSinkTest {
  @TempDir Path directory;

  private Path file(String suffix) {
    return directory.resolve("who.log" + suffix);
  }

  private Sink open(Rotation rotation) {
    return FileSink.open(file("").toString(), "-l", rotation, warning -> {});
  }

  private static void write(Sink sink, String... lines) throws IOException {
    List<Entry> entries = Stream.of(lines).map(line -> new Entry(Level.INFO, line, 1)).toList();
    int sent = 0;
    while (sent < entries.size()) {
      sent += sink.send(entries.subList(sent, entries.size()));
    }
  }

  @Test
  void fillsEachFileAndDropsTheOldest() throws IOException {
    try (Sink sink = open(new Rotation(4, 2))) {
      write(sink, "a", "b", "c", "d", "e", "f", "g");
    }
    assertThat(Files.readString(file(".2"))).isEqualTo("c\nd\n");
    assertThat(Files.readString(file(".1"))).isEqualTo("e\nf\n");
    assertThat(Files.readString(file(""))).isEqualTo("g\n");
    assertThat(file(".3")).doesNotExist();
    assertThat(Files.getPosixFilePermissions(file("")))
        .isEqualTo(PosixFilePermissions.fromString("rw-------"));
  }

  @Test
  void keepingNoneLeavesOneFile() throws IOException {
    try (Sink sink = open(new Rotation(4, 0))) {
      write(sink, "a", "b", "c");
    }
    assertThat(directory.toFile().list()).containsExactly("who.log");
    assertThat(Files.readString(file(""))).isEqualTo("c\n");
  }

  @Test
  void anEarlierRunsLinesCountAndAnOversizedEventStaysWhole() throws IOException {
    Files.writeString(file(""), "old\n");
    try (Sink sink = open(new Rotation(5, 9))) {
      write(sink, "first line\nsecond line", "a");
    }
    assertThat(Files.readString(file(".2"))).isEqualTo("old\n");
    assertThat(Files.readString(file(".1"))).isEqualTo("first line\nsecond line\n");
    assertThat(Files.readString(file(""))).isEqualTo("a\n");
  }

  @Test
  void followsAnOutsideRenameTruncationAndDeletion() throws IOException {
    try (Sink sink = open(Rotation.NEVER)) {
      write(sink, "a");
      Files.move(file(""), file(".old"));
      write(sink, "b");
      assertThat(Files.readString(file(".old"))).isEqualTo("a\n");

      Files.writeString(file(""), "");
      write(sink, "c");
      assertThat(Files.readString(file(""))).isEqualTo("c\n");

      Files.delete(file(""));
      write(sink, "d");
      assertThat(Files.readString(file(""))).isEqualTo("d\n");
    }
  }

  @Test
  void aSymlinkPutInTheLogsPlaceIsNotFollowed() throws IOException {
    try (Sink sink = open(Rotation.NEVER)) {
      Files.move(file(""), file(".old"));
      Files.createSymbolicLink(file(""), file(".victim"));
      write(sink, "a");
    }
    assertThat(file(".victim")).doesNotExist();
    assertThat(Files.readString(file(".old"))).isEqualTo("a\n");
  }

  @ParameterizedTest
  @ValueSource(ints = {100, 1000, 40_000})
  void noLineIsLostSplitOrReordered(int maxBytes) throws IOException {
    List<String> lines =
        new Random(maxBytes).ints(maxBytes / 5, 1, 99).mapToObj("x"::repeat).toList();
    try (Sink sink = open(new Rotation(maxBytes, 30))) {
      write(sink, lines.toArray(String[]::new));
    }
    List<String> stored = new ArrayList<>();
    for (int age = directory.toFile().list().length - 1; age >= 0; age--) {
      Path part = file(age == 0 ? "" : "." + age);
      assertThat(Files.size(part)).isBetween(1L, (long) maxBytes);
      stored.addAll(Files.readAllLines(part));
    }
    assertThat(stored).isEqualTo(lines);
  }
}
