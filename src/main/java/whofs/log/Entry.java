package whofs.log;

import static java.nio.charset.StandardCharsets.UTF_8;

import org.slf4j.event.Level;

/**
 * One event's lines, ready to write.
 *
 * @param text the lines, each ended by a newline
 * @param events how many events the log is silent about if this entry goes missing
 */
@SuppressWarnings("ArrayRecordComponent") // Entries are never compared or shared.
record Entry(Level level, byte[] text, long events) {
  Entry(Level level, String lines, long events) {
    this(level, lines.concat("\n").getBytes(UTF_8), events);
  }

  /** Gap markers and warnings are not. */
  boolean isEvent() {
    return level != Level.WARN;
  }
}
