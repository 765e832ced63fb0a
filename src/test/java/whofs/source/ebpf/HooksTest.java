package whofs.source.ebpf;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Set;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;
import org.junit.jupiter.api.Test;
import whofs.event.Operation;
import whofs.source.ebpf.Hooks.Hook;

class HooksTest {
  private static final List<String> TYPES =
      List.of(
          "ext4",
          "xfs",
          "btrfs",
          "tmpfs",
          "overlay",
          "nfs4",
          "fuse.sshfs",
          "f2fs",
          "vfat",
          "gfs2",
          "zfs");

  @Test
  void theProgramsAreThoseOfTheSource() throws IOException {
    StringBuilder source = new StringBuilder();
    for (String file :
        List.of("whofs.bpf.c", "opens.h", "transfers.h", "processes.h", "messages.h", "sums.h")) {
      source.append(Files.readString(Path.of("src/main/bpf", file)));
    }
    List<String> declared =
        Pattern.compile("(?m)^(?:ON_\\w+\\(|FOR_FILESYSTEMS\\(\\w+, |(TIMER)\\()(\\w+)")
            .matcher(source)
            .results()
            .map(program -> program.group(2) + (program.group(1) == null ? "" : "_timer"))
            .toList();

    assertThat(
            Stream.of(
                    Hooks.choose(List.of("overlay"), op -> true),
                    Hooks.ofSums(List.of("overlay"), op -> true),
                    Hooks.ofProcesses(),
                    Hooks.ofMessages())
                .flatMap(hooks -> Stream.concat(hooks.stream(), Hooks.timersOf(hooks).stream()))
                .map(Hooks.Hook::family)
                .distinct())
        .containsExactlyInAnyOrderElementsOf(declared);
  }

  @Property(seed = "1")
  void noProgramIsUsedTwiceAndNamesAreAlwaysFollowed(
      @ForAll("types") List<String> types, @ForAll Set<Operation> wanted) {
    assertThat(Hooks.choose(types, wanted::contains))
        .extracting(Hook::program)
        .doesNotHaveDuplicates()
        .contains("registration", "open", "rename", "link", "unlink");
  }

  @Test
  void readsCostNothingUnlessTheyAreWanted() {
    assertThat(Hooks.choose(TYPES, Operation.WRITE::equals))
        .extracting(Hook::program)
        .contains("write0", "store")
        .doesNotContain("read0", "splice_read0", "release", "readdir");
  }

  @Test
  void typesThatShareAFunctionShareAProgram() {
    assertThat(Hooks.choose(List.of("ext3", "proc", "ext4"), op -> true))
        .filteredOn(hook -> hook.program().startsWith("write"))
        .extracting(Hook::functions)
        .containsExactly(List.of("ext4_file_write_iter"));
    assertThat(Hooks.cover(List.of("proc", "ext3"), "ext4")).isTrue();
    assertThat(Hooks.cover(List.of("proc", "ext3"), "xfs")).isFalse();
    assertThat(Hooks.cover(List.of("proc"), "proc")).isFalse();
  }

  @Test
  void aTypeBeyondTheLastProgramCanBeReportedAsUnseen() {
    assertThat(Hooks.choose(TYPES, op -> true))
        .filteredOn(hook -> hook.program().equals("write10"))
        .extracting(Hook::reports)
        .containsExactly("writes by zpl_iter_write");
  }

  @Provide
  Arbitrary<List<String>> types() {
    return Arbitraries.oneOf(Arbitraries.of(TYPES), Arbitraries.just("proc")).list().ofMaxSize(12);
  }
}
