package whofs.filter;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assertions.assertTimeoutPreemptively;

import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.Set;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import whofs.error.UserError;

class GlobTest {
  private static final List<String> NAMES = List.of("a", "b", "ab", "b.c", "*");

  /** No "a**": after a literal start git lets it cross directories, against its own manual. */
  private static final List<String> PARTS =
      List.of("a", "b", "*", "**", "**", "?", "a*", "*b", "*.?", "[ab]", "[!a]*", "\\*", "?**");

  @Test
  void agreesWithGit(@TempDir Path repository) throws Exception {
    List<String> paths = new ArrayList<>(NAMES);
    for (int i = 0; paths.get(i).split("/").length < 4; i++) {
      for (String name : NAMES) {
        paths.add(paths.get(i) + "/" + name);
      }
    }
    Random random = new Random(1);
    List<String> patterns = new ArrayList<>();
    List<String> asked = new ArrayList<>();
    for (int i = 0; i < 100; i++) {
      patterns.add(
          String.join("/", random.ints(1 + i % 4, 0, PARTS.size()).mapToObj(PARTS::get).toList()));
      Path directory = Files.createDirectory(repository.resolve("d" + i));
      Files.writeString(directory.resolve(".gitignore"), patterns.get(i) + "\n");
      for (String path : paths) {
        asked.add("d" + i + "/" + path);
      }
    }
    Files.write(repository.resolve("asked"), asked);
    git(repository, "init", "-q");
    Set<String> ignored = Set.copyOf(git(repository, "check-ignore", "--no-index", "--stdin"));
    List<String> disagreements = new ArrayList<>();
    for (int i = 0; i < patterns.size(); i++) {
      String pattern = patterns.get(i);
      String directory = "d" + i + "/";
      Glob glob = new Glob(pattern, List.of("/srv"));
      paths.stream()
          .filter(path -> glob.test("/srv/" + path) != ignored.contains(directory + path))
          .findFirst()
          .ifPresent(path -> disagreements.add(pattern + " on " + path));
    }
    assertThat(ignored).isNotEmpty();
    assertThat(disagreements).isEmpty();
  }

  private static List<String> git(Path repository, String... arguments) throws Exception {
    ProcessBuilder command = new ProcessBuilder("git", "-c", "core.excludesFile=/dev/null");
    command.command().addAll(List.of(arguments));
    command.environment().keySet().removeIf(name -> name.startsWith("GIT_"));
    Process git =
        command
            .directory(repository.toFile())
            .redirectInput(repository.resolve("asked").toFile())
            .start();
    List<String> lines = git.inputReader().lines().toList();
    assertThat(git.waitFor()).isZero();
    return lines;
  }

  @ParameterizedTest
  @CsvSource({
    "*.log, /srv/a/b.log, true",
    "*.log, /other/b.log, false",
    "srv, /srv/a, false",
    "/srv/*.log, /srv/b.log, true",
    "/b.log, /srv/b.log, false",
    "./a, /srv/a, true",
    "./a, /srv/b/a, false",
    "a/, /srv/b/a/c, true",
    "a/**, /srv/a, false",
    "/, /srv/a, true"
  })
  void appliesBelowTheRootUnlessAbsolute(String pattern, String path, boolean matches) {
    assertThat(new Glob(pattern, List.of("/srv")).test(path)).isEqualTo(matches);
  }

  @Test
  void withoutRootsStartsAtAnyDepth() {
    assertThat(new Glob("a/b", List.of())).accepts("/a/b", "/x/y/a/b/c").rejects("/a/x/b");
  }

  @ParameterizedTest
  @CsvSource({
    "'', empty",
    "!a, --exclude",
    "[a, never closed",
    "a\\, backslash",
    "[z-a], backwards",
    "[[:x:]], unknown"
  })
  void aBadGlobNamesItsFault(String pattern, String fault) {
    assertThatThrownBy(() -> new Glob(pattern, List.of()))
        .isInstanceOf(UserError.class)
        .hasMessageContainingAll("bad glob '", fault);
  }

  @Test
  void manyStarsDoNotHang() {
    assertTimeoutPreemptively(
        Duration.ofSeconds(30),
        () -> {
          assertThat(new Glob("**/a/".repeat(50) + "b", List.of())).rejects("/a".repeat(2000));
          assertThat(new Glob("*a".repeat(50) + "b", List.of())).rejects("/" + "a".repeat(255));
        });
  }
}
