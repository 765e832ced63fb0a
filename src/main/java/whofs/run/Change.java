package whofs.run;

import java.util.Locale;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Origin;

/**
 * One path of the answer.
 *
 * @param event stands for all calls on the path, so that the filters apply to it. Its {@code size}
 *     is the file's at the end, and its {@code to} the former path of a renamed file.
 */
record Change(Kind kind, Event event, Set<Note> notes) {
  /** In the order of the text. */
  enum Kind {
    CREATED,
    MODIFIED,
    RENAMED,
    DELETED,
    TEMPORARY,
    REFUSED,
    READ,
    MISSING;

    String label() {
      return name().toLowerCase(Locale.ROOT);
    }
  }

  /** What else is known. Each is a flag in JSON. */
  enum Note {
    WRITTEN("written"),
    /** Another file has taken the place of the one that was there. */
    REPLACED("replaced"),
    MAYBE_REPLACED("or replaced"),
    TIMES("times"),
    /** Extended attributes or flags, or any attributes where the source does not say which. */
    ATTRIBUTES("attributes"),
    /** Another process has removed or moved it since, or events were lost. */
    GONE("gone by the end"),
    RECREATED("there again at the end");

    final String words;

    Note(String words) {
      this.words = words;
    }

    String label() {
      return name().toLowerCase(Locale.ROOT);
    }
  }

  static Change of(Kind kind, Event.Builder event, Caller caller, Set<Note> notes) {
    return new Change(kind, event.build(0, caller, Origin.UNKNOWN), notes);
  }

  String path() {
    return event.path();
  }

  @Nullable String from() {
    return event.to();
  }
}
