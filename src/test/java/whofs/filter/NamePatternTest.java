package whofs.filter;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.regex.Pattern;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class NamePatternTest {
  private static boolean matches(String pattern, String name) {
    return new NamePattern(pattern).matches("/" + name + "/", 1, name.length() + 1);
  }

  @ParameterizedTest
  @CsvSource({
    "[a-c], b, d",
    "[!a-c], d, b",
    "[^a], b, a",
    "[]a], ], b",
    "[a-], -, b",
    "[\\]], ], \\",
    "\\?, ?, a",
    "?, \ud83d\udca9, ab",
    "*.log, .log, a.logs"
  })
  void readsClassesEscapesAndWholeCharacters(String pattern, String accepted, String rejected) {
    assertThat(matches(pattern, accepted)).isTrue();
    assertThat(matches(pattern, rejected)).isFalse();
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "alnum", "alpha", "blank", "cntrl", "digit", "graph", "lower", "print", "punct", "space",
        "upper", "xdigit"
      })
  void namedClassesAreThoseOfPosix(String name) {
    String pattern = "[[:" + name + ":]]";
    Pattern reference = PerlSyntax.compile(pattern);
    for (int c = 0; c < 256; c++) {
      String text = Character.toString(c);
      assertThat(matches(pattern, text)).as("%x", c).isEqualTo(reference.matcher(text).matches());
    }
  }

  @Property(seed = "1")
  void wildcardsAgreeWithARegex(@ForAll("patterns") String pattern, @ForAll("names") String name) {
    assertThat(matches(pattern, name))
        .isEqualTo(name.matches(pattern.replace("*", ".*").replace('?', '.')));
  }

  @Provide
  Arbitrary<String> patterns() {
    return Arbitraries.strings().withChars("ab*?").ofMaxLength(6);
  }

  @Provide
  Arbitrary<String> names() {
    return Arbitraries.strings().withChars("ab").ofMaxLength(8);
  }
}
