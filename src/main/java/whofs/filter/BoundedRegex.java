package whofs.filter;

import static whofs.text.Escapes.escape;

import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import java.util.function.Predicate;
import java.util.regex.Pattern;

/**
 * An unanchored, Perl-style search that gives up on runaway backtracking, so that it cannot hang a
 * caller.
 */
public final class BoundedRegex implements Predicate<String> {
  private static final int MAX_STEPS = 2_000_000;
  private static final int MAX_CUT_OFFS = 20;

  /**
   * Matches a leading {@code .*}, which is removed. In an unanchored search it changes no result,
   * but makes a failed search quadratic in the text's length.
   */
  private static final Pattern LEADING_ANYTHING =
      Pattern.compile("^\\.\\*(?![*+?{]|\\(\\?#|\\\\[EQ])");

  private final String regex;
  private final Pattern pattern;
  private final boolean answerWhenCutOff;
  private final Consumer<String> warnings;
  private final AtomicInteger cutOffs = new AtomicInteger();

  /**
   * Throws PatternSyntaxException for a malformed expression. {@code answerWhenCutOff} should be
   * the answer that keeps the event: true for an inclusion, false for an exclusion.
   */
  public BoundedRegex(String regex, boolean answerWhenCutOff, Consumer<String> warnings) {
    this.regex = regex;
    this.pattern = PerlSyntax.compile(LEADING_ANYTHING.matcher(regex).replaceFirst(""));
    this.answerWhenCutOff = answerWhenCutOff;
    this.warnings = warnings;
  }

  @Override
  public boolean test(String text) {
    if (cutOffs.get() >= MAX_CUT_OFFS) {
      return answerWhenCutOff;
    }
    try {
      // With transparent bounds, each lookahead calls length(), and so counts as a step.
      return pattern.matcher(new StepCountingText(text)).useTransparentBounds(true).find();
    } catch (OutOfSteps | StackOverflowError e) {
      int count = cutOffs.incrementAndGet();
      String subject = "the pattern '" + escape(regex) + "' ";
      if (count == 1) {
        warnings.accept(
            subject
                + "backtracks without end and was cut off, so the event is kept; remove its nested repetition");
      } else if (count == MAX_CUT_OFFS) {
        warnings.accept(subject + "was cut off " + count + " times and no longer drops any event");
      }
      return answerWhenCutOff;
    }
  }

  private static final class OutOfSteps extends RuntimeException {
    private static final long serialVersionUID = 1L;

    OutOfSteps() {
      super(null, null, false, false);
    }
  }

  /** Counts the matcher's calls of charAt and length, and throws when there are too many. */
  private static final class StepCountingText implements CharSequence {
    private final String text;
    private int steps;

    StepCountingText(String text) {
      this.text = text;
    }

    @Override
    public char charAt(int index) {
      step();
      return text.charAt(index);
    }

    @Override
    public int length() {
      step();
      return text.length();
    }

    private void step() {
      if (++steps > MAX_STEPS) {
        throw new OutOfSteps();
      }
    }

    @Override
    public CharSequence subSequence(int start, int end) {
      return text.subSequence(start, end);
    }

    @Override
    public String toString() {
      return text;
    }
  }
}
