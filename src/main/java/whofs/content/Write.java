package whofs.content;

import java.util.Arrays;
import whofs.event.Content;
import whofs.event.Event;

/** A write's event while it waits for its bytes. */
final class Write {
  Event event;

  /** The part of the file that is still to be read back for it; empty if its offset is unknown. */
  long from;

  final long end;

  /** The first of the bytes that have been read back, if those are wanted. */
  byte[] data = {};

  /** When its bytes were read, if it changed the file in place; otherwise 0. */
  long readAt;

  /** Its bytes were gone, or may have been overwritten, before they were read. */
  boolean isSpoilt;

  Write(Event event) {
    this.event = event;
    this.from = hasPlace() ? event.offset() : 0;
    this.end = hasPlace() ? event.offset() + event.size() : 0;
  }

  boolean hasPlace() {
    return event.offset() != Event.UNKNOWN && event.size() != Event.UNKNOWN;
  }

  boolean isUnread() {
    return isSpoilt || from < end;
  }

  void keep(byte[] piece) {
    int before = data.length;
    if (before < Content.MAX_DATA) {
      data = Arrays.copyOf(data, Math.min(before + piece.length, Content.MAX_DATA));
      System.arraycopy(piece, 0, data, before, data.length - before);
    }
  }
}
