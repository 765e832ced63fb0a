package whofs.filter;

import static whofs.event.Escapes.escape;

import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import java.util.function.Predicate;
import java.util.regex.Pattern;

/** An unanchored search that gives up on runaway backtracking, so that it cannot hang a caller. */
public final class BoundedRegex implements Predicate<String> {
  private static final int MAX_STEPS = 2_000_000;
  private static final int MAX_CUT_OFFS = 20;

  private final Pattern pattern;
  private final boolean answerWhenCutOff;
  private final Consumer<String> warnings;
  private final AtomicInteger cutOffs = new AtomicInteger();

  /**
   * Throws PatternSyntaxException for a malformed expression. {@code answerWhenCutOff} should be
   * the answer that keeps the event: true for an inclusion, false for an exclusion.
   */
  public BoundedRegex(String regex, boolean answerWhenCutOff, Consumer<String> warnings) {
    this.pattern = Pattern.compile(regex, Pattern.UNIX_LINES);
    this.answerWhenCutOff = answerWhenCutOff;
    this.warnings = warnings;
  }

  @Override
  public boolean test(String text) {
    if (cutOffs.get() >= MAX_CUT_OFFS) {
      return answerWhenCutOff;
    }
    try {
      return pattern.matcher(new Metered(text)).find();
    } catch (OutOfSteps | StackOverflowError e) {
      int count = cutOffs.incrementAndGet();
      String subject = "the pattern '" + escape(pattern.pattern()) + "' ";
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

  /** Counts the characters that the matcher looks at. */
  private static final class Metered implements CharSequence {
    private final String text;
    private int steps;

    Metered(String text) {
      this.text = text;
    }

    @Override
    public char charAt(int index) {
      if (++steps > MAX_STEPS) {
        throw new OutOfSteps();
      }
      return text.charAt(index);
    }

    @Override
    public int length() {
      return text.length();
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
