package whofs.log.read;

import whofs.event.Event;

/**
 * The part of a line that is yet to be parsed. Fields are taken from both ends, so that what is
 * left in the middle is the name, whatever words it holds.
 */
final class Cursor {
  private static final long TWO_TO_THE_32 = 1L << 32;

  private final String line;
  private int start;
  private int end;

  Cursor(String line, int start, int end) {
    this.line = line;
    this.start = start;
    this.end = end;
  }

  char first() {
    return start < end ? line.charAt(start) : 0;
  }

  boolean startsWith(String text) {
    return end - start >= text.length() && line.startsWith(text, start);
  }

  boolean is(String text) {
    return end - start == text.length() && line.startsWith(text, start);
  }

  boolean skip(String text) {
    boolean found = startsWith(text);
    start += found ? text.length() : 0;
    return found;
  }

  boolean skipLast(String text) {
    boolean found = end - start >= text.length() && line.startsWith(text, end - text.length());
    end -= found ? text.length() : 0;
    return found;
  }

  void expect(String text) throws Malformed {
    Malformed.unless(skip(text));
  }

  void expectLast(String text) throws Malformed {
    Malformed.unless(skipLast(text));
  }

  /** Takes what precedes the first such character, and drops the character. */
  Cursor before(char separator) throws Malformed {
    int at = line.indexOf(separator, start);
    Malformed.unless(at >= 0 && at < end);
    Cursor taken = new Cursor(line, start, at);
    start = at + 1;
    return taken;
  }

  /** Takes what follows the last separator, and drops the separator. */
  Cursor after(String separator) throws Malformed {
    int at =
        separator.length() == 1
            ? line.lastIndexOf(separator.charAt(0), end - 1)
            : line.lastIndexOf(separator, end - separator.length());
    Malformed.unless(at >= start);
    Cursor taken = new Cursor(line, at + separator.length(), end);
    end = at;
    return taken;
  }

  /** Parses all of the remaining text as a number. {@code ?} gives {@link Event#UNKNOWN}. */
  long number(int radix) throws Malformed {
    if (end - start == 1 && first() == '?') {
      return Event.UNKNOWN;
    }
    Malformed.unless(start < end);
    // LoggedFS prints sizes, offsets and ids as signed 32-bit numbers.
    if (first() == '-') {
      start++;
      long magnitude = first() == '-' ? 0 : number(radix);
      Malformed.unless(magnitude > 0 && magnitude <= TWO_TO_THE_32 / 2);
      return TWO_TO_THE_32 - magnitude;
    }
    long value = 0;
    for (int at = start; at < end; at++) {
      int digit = line.charAt(at) - '0';
      if (digit < 0 || digit >= radix || value > Long.MAX_VALUE / 10) {
        throw new Malformed();
      }
      value = value * radix + digit;
    }
    Malformed.unless(value >= 0);
    return value;
  }

  long decimal() throws Malformed {
    return number(10);
  }

  int smallNumber(int radix) throws Malformed {
    long value = number(radix);
    Malformed.unless(value <= Integer.MAX_VALUE);
    return (int) value;
  }

  String text() {
    return line.substring(start, end);
  }
}
