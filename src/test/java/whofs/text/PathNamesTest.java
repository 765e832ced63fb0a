package whofs.text;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class PathNamesTest {
  @ParameterizedTest
  @CsvSource({"/, a, /a", "/a, b, /a/b", "/a/b, c d, /a/b/c d"})
  void joinsAndSplits(String directory, String name, String path) {
    assertThat(PathNames.join(directory, name)).isEqualTo(path);
    assertThat(PathNames.parent(path)).isEqualTo(directory);
    assertThat(PathNames.name(path)).isEqualTo(name);
  }

  @ParameterizedTest
  @CsvSource({"/a, /a, true", "/a/b, /a, true", "/a, /, true", "/ab, /a, false", "/a, /a/b, false"})
  void withinGoesByWholeComponents(String path, String directory, boolean within) {
    assertThat(PathNames.isWithin(path, directory)).isEqualTo(within);
  }

  @ParameterizedTest
  @CsvSource({
    "/a/b, /a, /x, /x/b",
    "/a, /a, /x, /x",
    "/a/b, /, /x, /x/a/b",
    "/a/b, /a, /, /b",
    "/, /, /x, /x"
  })
  void rebasesAlsoFromAndToTheRoot(String path, String from, String to, String moved) {
    assertThat(PathNames.rebase(path, from, to)).isEqualTo(moved);
  }
}
