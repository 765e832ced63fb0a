package whofs.filter;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.List;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.constraints.Chars;
import net.jqwik.api.constraints.Size;
import net.jqwik.api.constraints.StringLength;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import whofs.error.UserError;
import whofs.text.PathNames;

class TypedGlobTest {
  private static TypedGlob glob(String text, String workingDirectory) {
    return new TypedGlob(
        text, new TypedGlob.Places(List.of("/srv/app"), workingDirectory, "/srv/app/[me]"));
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = ';',
      textBlock =
          """
      *.{log,txt}; a.log d/b.txt a.{log,txt}; a.gz a.log,txt
      *.{log, txt}; a.log b.txt; a.gz
      {a,b/{c,d}}.log; a.log b/c.log b/d.log; b.log c.log
      a.log{,.1}; a.log a.log.1; a.log.2
      {a}; {a}; a
      \\{a,b}; {a,b}; a b
      [{]a,b}; {a,b}; a b
      *.log, *.txt; a.log b.txt; c.gz
      *.log,*.txt; a.log b.txt; c.gz
      *,v; a,v; a v
      *.log , [a,b].txt; a.log b.txt ,.txt; c.txt
      a,b; a,b; a b
      ./x; x d/x; e/x
      ../d/x; d/x; x
      ~/x; [me]/x ~/x; x m/x
      """)
  void matchesWhatIsMeantAndWhatIsWritten(String text, String matched, String missed) {
    TypedGlob glob = glob(text, "/srv/app/d");

    assertThat(matched.split(" ")).allMatch(name -> glob.test("/srv/app/" + name));
    assertThat(missed.split(" ")).noneMatch(name -> glob.test("/srv/app/" + name));
  }

  @Test
  void theWorkingDirectoryMayLieAboveTheTreeButMatchesNothingAboveIt() {
    assertThat(glob("./app/x", "/srv")).accepts("/srv/app/x").rejects("/srv/app/y");
    assertThat(glob("./s*", "/")).accepts("/srv/app/s").rejects("/srv/app/y");
    assertThat(glob("./a*", "/srv")).accepts("/srv/app/a").rejects("/srv/app/y");
  }

  @Test
  void refusesBracesPastTheLimit() {
    assertThat(glob("{a,b}".repeat(10), "/")).accepts("/srv/app/abababbbaa");
    assertThatThrownBy(() -> glob("{a,b}".repeat(40), "/"))
        .hasMessageContaining("over 1024 patterns");
  }

  @Property(seed = "1")
  void bracesMatchWhereOneOfTheirChoicesDoes(
      @ForAll @Size(min = 2, max = 4)
          List<@StringLength(max = 3) @Chars({'a', 'b', '*', '?'}) String> choices,
      @ForAll @StringLength(max = 4) @Chars({'a', 'b'}) String name) {
    String path = "/srv/app/x" + name;

    assertThat(glob("x{" + String.join(",", choices) + "}", "/").test(path))
        .isEqualTo(
            choices.stream()
                .anyMatch(choice -> new Glob("x" + choice, List.of()).test("/x" + name)));
  }

  @Property(seed = "2")
  void anyTextIsRefusedOrStillMatchesWhatItDoesLiterally(
      @ForAll
          @StringLength(min = 1, max = 8)
          @Chars({'a', '{', '}', ',', ' ', '[', ']', '\\', '~', '.', '/', '*'})
          String text) {
    try {
      TypedGlob glob = glob(text, "/srv");
      String path = PathNames.resolve("/srv/app", text);

      assertThat(glob.test(path) || !new Glob(text, List.of("/srv/app")).test(path)).isTrue();
    } catch (UserError e) {
      assertThat(e).hasMessageStartingWith("bad glob ");
    }
  }
}
