package whofs.holders;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.tuple;

import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import whofs.linux.Stat;

class OpenItemTest {
  private static final long DISK = Stat.device(0xfe, 0x01);

  private static List<OpenItem> mappings(String maps) {
    return OpenItem.mappings(812, maps, device -> device == DISK);
  }

  @Test
  void aFileCountsOnceAndOnlyOnTheGivenDevices() {
    String maps =
        """
        1000-2000 r--p 00000000 fe:01 11      /srv/lib.so
        2000-3000 r-xp 00001000 fe:01 11      /srv/lib.so
        3000-4000 rw-p 00000000 00:00 0       [heap]
        4000-5000 rw-p 00000000 00:00 0
        5000-6000 r--p 00000000 08:01 12      /usr/lib/libc.so.6
        6000-7000 r--p 00002000 fe:01 11      /srv/lib.so
        """;
    assertThat(mappings(maps))
        .extracting(OpenItem::pid, OpenItem::role, OpenItem::link, item -> item.stat().inode())
        .containsExactly(tuple(812, "mmap", "/srv/lib.so", 11L));
  }

  @ParameterizedTest
  @CsvSource({"r--s, r--p, r", "rw-p, rw-p, r", "rw-s, r--s, rw", "r--s, rw-s, rw"})
  void onlyASharedWritableMappingWrites(String first, String second, String access) {
    String maps =
        "1000-2000 %s 00000000 fe:01 11  /srv/db\n2000-3000 %s 00000000 fe:01 11  /srv/db\n";
    assertThat(mappings(maps.formatted(first, second)))
        .extracting(OpenItem::access)
        .containsExactly(access);
  }

  @Test
  void keepsSpacesAndNewlinesInNamesAndTheLargestInodeNumber() {
    assertThat(
            mappings(
                "1000-2000 r--s 00000000 fe:01 18446744073709551615 /srv/a b\\012c (deleted)\n"))
        .extracting(OpenItem::link, item -> Long.toUnsignedString(item.stat().inode()))
        .containsExactly(tuple("/srv/a b\nc (deleted)", "18446744073709551615"));
  }
}
