package whofs.linux;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.function.BooleanSupplier;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

final class TreeWalkTest {
  @TempDir Path top;

  private final List<String> seen = new ArrayList<>();

  @BeforeEach
  void makeTree() throws IOException {
    Files.createFile(Files.createDirectories(top.resolve("a/b")).resolve("deep"));
    Files.createFile(Files.createDirectory(top.resolve("c")).resolve("file"));
    Files.createSymbolicLink(top.resolve("link"), top.resolve("a"));
  }

  @ParameterizedTest
  @EnumSource
  void itSeesEachNameOnceAndFollowsNoSymlink(TreeWalk.Order order) throws ErrnoException {
    walk(order, () -> true);

    assertThat(seen).containsExactlyInAnyOrder("/a", "/a/b", "/a/b/deep", "/c", "/c/file", "/link");
  }

  @Test
  void aSearchThatGivesUpHasSeenTheUpperLevels() throws ErrnoException {
    walk(TreeWalk.Order.BREADTH_FIRST, () -> seen.size() < 5);

    assertThat(seen).containsExactlyInAnyOrder("/a", "/c", "/link", "/a/b", "/c/file");
  }

  private void walk(TreeWalk.Order order, BooleanSupplier goesOn) throws ErrnoException {
    try (Fd located = Fd.CWD.open(top.toString(), Flags.O_PATH)) {
      TreeWalk.run(located, order, goesOn, (path, directory, entry) -> seen.add(path));
    }
  }
}
