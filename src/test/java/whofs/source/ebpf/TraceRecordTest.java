package whofs.source.ebpf;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;
import net.jqwik.api.constraints.LongRange;
import org.junit.jupiter.api.Test;
import whofs.event.Event;
import whofs.linux.Stat;
import whofs.source.ebpf.TraceRecord.KernelPath;
import whofs.source.ebpf.TraceRecord.Kind;
import whofs.source.ebpf.TraceRecord.Task;
import whofs.text.AwkwardNames;

class TraceRecordTest {
  @Test
  void kindsAndMarksAreThoseOfTheHeader() throws IOException {
    String header = Files.readString(Path.of("src/main/bpf/record.h"));

    assertThat(Pattern.compile("KIND_(\\w+),").matcher(header).results().map(kind -> kind.group(1)))
        .containsExactlyElementsOf(Arrays.stream(Kind.values()).map(Kind::name).toList());
    assertThat(header)
        .contains(
            "MARK_DIRECTORY = " + TraceRecord.DIRECTORY + ",",
            "MARK_DELETED = " + TraceRecord.DELETED + ",",
            "MARK_REPLACED = " + TraceRecord.REPLACED + ",",
            "MARK_APPENDED = " + TraceRecord.APPENDED + ",",
            "MARK_WRITABLE = " + TraceRecord.WRITABLE + ",",
            "MARK_INNER = " + TraceRecord.INNER + ",",
            "MARK_ABSENT = " + TraceRecord.ABSENT + ",",
            "MARK_CONTINUED = " + TraceRecord.CONTINUED + ",",
            "ROLE_TREE = " + TraceRecord.ROLE_TREE + ",",
            "ROLE_FILE = " + TraceRecord.ROLE_FILE + ",",
            "ROLE_NAMES = " + TraceRecord.ROLE_NAMES + ",");
  }

  @Property(seed = "1")
  void twoPathsAndATextKeepApart(
      @ForAll("paths") List<String> first,
      @ForAll("paths") List<String> second,
      @ForAll("paths") List<String> text) {
    TraceRecord record =
        new Records(Kind.RENAME).resolved(first, second).text(spelled(text)).build();

    assertThat(record.path(0)).isEqualTo(new KernelPath(1, TraceRecord.ROLE_TREE, spelled(first)));
    assertThat(record.path(1)).isEqualTo(new KernelPath(2, TraceRecord.ROLE_TREE, spelled(second)));
    assertThat(record.text()).isEqualTo(spelled(text));
  }

  @Property(seed = "2")
  void idsAreUnsigned(
      @ForAll @LongRange(max = 0xFFFF_FFFEL) long uid,
      @ForAll @LongRange(max = 0xFFFF_FFFEL) long gid,
      @ForAll @LongRange(max = 0xFFFF_FFFEL) long login,
      @ForAll long cgroup) {
    Task task = new Task(7, 8, 9, uid, gid, login, 10, cgroup, "fifteen-letters");

    assertThat(new Records(Kind.READ).task(task).text("next").build().task()).isEqualTo(task);
  }

  @Test
  void aProcessThatNobodyLoggedInForHasNoLogin() {
    Task task = new Task(7, 8, 9, 0, 0, 0xFFFF_FFFFL, 0, 0, "cron");

    assertThat(new Records(Kind.READ).task(task).build().task().login()).isEqualTo(Event.UNKNOWN);
  }

  @Test
  void theKernelsDeviceNumberBecomesThatOfStat() {
    assertThat(new Records(Kind.LINK).device(259 << 20 | 70_000).build().device())
        .isEqualTo(Stat.device(259, 70_000));
  }

  @Provide
  Arbitrary<List<String>> paths() {
    return new AwkwardNames().get().filter(name -> !name.contains("\0")).list().ofMaxSize(5);
  }

  private static String spelled(List<String> names) {
    return names.stream().map(name -> "/" + name).collect(Collectors.joining());
  }
}
