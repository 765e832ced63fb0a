package whofs.filter;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assertions.assertTimeoutPreemptively;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Pattern;
import java.util.regex.PatternSyntaxException;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import whofs.text.AwkwardNames;

class BoundedRegexTest {
  private static final String RUNAWAY = "(.*a){20}b|c";

  private final List<String> warnings = new ArrayList<>();

  private BoundedRegex regex(String pattern) {
    return new BoundedRegex(pattern, false, warnings::add);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = ' ',
      textBlock =
          """
      log /a.log.1 /a.lo
      a\\_b a_b a-b
      ^[[:digit:]_]+$ 1_2 d
      [[:^alpha:]] 1 a
      ^[[a]$ [ ]
      [a&&b] & c
      []a] ] b
      [\\w-.] - /
      a{ a{ a
      ^a{,2}$ a{,2} aa
      ^a{2}$ aa a{2}
      (?P<first_one>a|b)(?P=first_one) bb ab
      (a)(b)\\g{-2}1 aba1 abb1
      a(?#note)+b aab b
      (?x)a#[ a b
      (?i)LOG log lg
      \\Q.*\\E$ a.* ab
      \\101\\x9?\\o{102} AB ab
      a\\Kb ab b
      [[:<:]]a\\b éaé ba
      ^(?!.*\\.tmp$) a.log a.tmp
      (?<!x)a ba xa
      .*a|b b c
      .*?a ba b
      """)
  void readsPerlSyntax(String pattern, String accepted, String rejected) {
    assertThat(regex(pattern)).accepts(accepted).rejects(rejected);
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "*a",
        "^*",
        ".**",
        ".*+b(",
        "a)",
        "[a",
        "a\\",
        "\\y",
        "[z-a]",
        "[:digit:]",
        "[[:x:]]",
        "\\2",
        "(?R)",
        "(?|a)",
        "(*UTF8)a",
        "\\x{ffffff}",
        "a{99999999999}"
      })
  void refusesWhatIsMalformedOrUnsupported(String pattern) {
    assertThatThrownBy(() -> regex(pattern)).isInstanceOf(PatternSyntaxException.class);
  }

  @Property(seed = "1")
  void quotedTextMatchesItself(@ForAll(supplier = AwkwardNames.class) String text) {
    assertThat(regex("\\A" + Pattern.quote(text) + "\\z")).accepts(text).rejects(text + "x");
  }

  @Test
  void anOrdinaryPatternIsNotCutOffOnALongPath() {
    assertThat(regex(".*\\.log$")).rejects("/a".repeat(2048));
    assertThat(warnings).isEmpty();
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void aRunawayGivesTheChosenAnswerAndIsReported(boolean answer) {
    BoundedRegex runaway = new BoundedRegex(RUNAWAY, answer, warnings::add);
    assertThat(runaway.test("a".repeat(60))).isEqualTo(answer);
    assertThat(runaway).rejects("b").accepts("c");
    assertThat(warnings).singleElement().asString().contains(RUNAWAY, "cut off");
  }

  @Test
  void backtrackingThatReadsNothingIsCutOffToo() {
    assertTimeoutPreemptively(
        Duration.ofSeconds(30),
        () -> {
          assertThat(regex("(|)".repeat(60) + "(?!)")).rejects("");
          assertThat(regex("(((){9999}){9999}){9999}x")).rejects("a");
        });
    assertThat(warnings).hasSize(2);
  }

  @Test
  void aPatternThatKeepsRunningAwayIsGivenUp() {
    BoundedRegex runaway = new BoundedRegex(RUNAWAY, true, warnings::add);
    for (int i = 0; i < 30; i++) {
      assertThat(runaway).accepts("a".repeat(60));
    }
    assertThat(runaway).accepts("b");
    assertThat(warnings).hasSize(2).last().asString().contains("no longer");
  }
}
