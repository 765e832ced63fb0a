package whofs.mount;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import whofs.holders.Holder;
import whofs.linux.Stat;

class HazardsTest {
  private static Holder holder(String path, int pid, String fd, String access) {
    return new Holder(path, pid, "db", 0, fd, access, false, Stat.S_IFREG, false, 1, null);
  }

  private static List<String> warningsOf(List<Holder> holders) {
    List<String> warnings = new ArrayList<>();
    Hazards.reportMappings(holders, warnings::add);
    return warnings;
  }

  @Test
  void onlyASharedWritableMappingIsWarnedOfWithAllItsHolders() {
    List<Holder> holders =
        List.of(
            holder("/srv/a\nb", 7, "mmap", "rw"),
            holder("/srv/a\nb", 8, "mmap", "rw"),
            holder("/srv/a\nb", 9, "mmap", "r"),
            holder("/srv/lib.so", 7, "mmap", "r"),
            holder("/srv/log", 7, "3", "rw"));

    assertThat(warningsOf(holders))
        .singleElement()
        .asString()
        .startsWith("/srv/a\\nb (db, pid 7), (db, pid 8) is mapped shared and writable");
  }

  @Test
  void noFileIsLeftOut() {
    List<Holder> holders =
        IntStream.range(0, 30).mapToObj(i -> holder("/srv/" + i, 7, "mmap", "rw")).toList();

    assertThat(warningsOf(holders))
        .map(warning -> warning.split(" ", 2)[0])
        .isEqualTo(holders.stream().map(Holder::path).toList());
  }
}
