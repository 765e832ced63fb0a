package whofs.log;

import static java.nio.charset.StandardCharsets.UTF_8;

import org.slf4j.event.Level;

/**
 * One event's lines, encoded and ready to write.
 *
 * @param text the lines, each ended by a newline
 * @param events how many events to add to the next gap marker if this entry cannot be written
 */
@SuppressWarnings("ArrayRecordComponent") // Entries are never compared or shared.
record Entry(Level level, byte[] text, long events) {
  Entry(Level level, String lines, long events) {
    this(level, lines.concat("\n").getBytes(UTF_8), events);
  }

  /** False for a gap marker or a warning, which do not count as logged events. */
  boolean isEvent() {
    return level != Level.WARN;
  }
}
