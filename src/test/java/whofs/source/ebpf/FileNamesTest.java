package whofs.source.ebpf;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;

class FileNamesTest {
  private final FileNames names = new FileNames();

  @Test
  void aFileIsKnownUntilItsLastNameGoes() {
    names.put("/a", 1);
    names.put("/b", 1);
    names.put("/a", 1);
    assertThat(names.pathOf(1)).isEqualTo("/a");

    names.remove("/a");
    assertThat(names.pathOf(1)).isEqualTo("/b");

    names.put("/b", 2);
    assertThat(names.pathOf(1)).isNull();
    assertThat(names.size()).isEqualTo(1);
  }

  @Test
  void aDirectoryTakesItsOwnNamesAlongAndNoOthers() {
    names.put("/d/e/f", 1);
    names.put("/d.old", 2);
    names.put("/d0", 3);

    names.move("/d", "/x");
    assertThat(names.pathOf(1)).isEqualTo("/x/e/f");

    names.removeWithin("/x");
    assertThat(names.pathOf(1)).isNull();
    assertThat(names.pathOf(2)).isEqualTo("/d.old");
    assertThat(names.pathOf(3)).isEqualTo("/d0");
  }
}
