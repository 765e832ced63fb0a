package whofs.text;

import static org.assertj.core.api.Assertions.assertThat;

import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class EscapesTest {
  @Test
  void spellsEachKindOfEscape() {
    assertThat(Escapes.escape("a\\b\n\t\033\177\u009b\u202e\udcff é"))
        .isEqualTo("a\\\\b\\n\\x09\\x1b\\x7f\\xc2\\x9b\\xe2\\x80\\xae\\xff é");
  }

  @Property(seed = "1")
  void anyNameIsPrintableAndReadsBack(@ForAll(supplier = AwkwardNames.class) String name) {
    String escaped = Escapes.escape(name);
    assertThat(escaped).doesNotContainPattern("[\\p{Cc}\\p{Cs}\\p{Zl}\\p{Zp}\u202e]");
    assertThat(Escapes.unescape(escaped)).isEqualTo(name);
  }

  @ParameterizedTest
  @ValueSource(strings = {"a\\", "C:\\dir", "\\x", "\\x4", "\\xzz", "\\xé"})
  void aBackslashThatStartsNoEscapeStays(String text) {
    assertThat(Escapes.unescape(text)).isEqualTo(text);
  }
}
