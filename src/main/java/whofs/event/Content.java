package whofs.event;

import java.util.List;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/**
 * The text of a write, and the processes that it came from. Strings hold bytes as {@link
 * whofs.text.Names} describes.
 *
 * @param data the first {@link #MAX_DATA} bytes that the write wrote
 * @param line one line of the file, without its newline. The event then stands for that line alone.
 * @param sender the process whose text it is, if the event's caller only passed it on
 * @param relays the processes that passed it on, in that order; the last is the event's caller
 * @param candidates one of these is the sender if there are relays, and otherwise the writer
 */
public record Content(
    @Nullable String data,
    @Nullable String line,
    @Nullable Caller sender,
    List<Caller> relays,
    List<Caller> candidates) {
  public static final Content NONE = new Content(null, null, null, List.of(), List.of());

  public static final int MAX_DATA = 4096;

  /** Stands in place of text that holds a NUL. */
  public static final String BINARY = "(binary data)";

  public boolean hasText() {
    return data != null || line != null;
  }

  public Content withText(@Nullable String newData, @Nullable String newLine) {
    return new Content(newData, newLine, sender, relays, candidates);
  }

  /** Says that the text came through relays from one of these senders, if any is known. */
  public Content from(List<Caller> senders, List<Caller> through) {
    return senders.size() == 1
        ? new Content(data, line, senders.get(0), through, List.of())
        : among(senders, through);
  }

  /** Says that the text may be any of these processes', even if there is only one. */
  public Content among(List<Caller> possible, List<Caller> through) {
    return new Content(data, line, null, through, possible);
  }

  public boolean hasOrigins() {
    return sender != null || !candidates.isEmpty();
  }

  /** The sender, or else the candidates. */
  public List<Caller> origins() {
    return sender != null ? List.of(sender) : candidates;
  }

  Content withEach(UnaryOperator<Caller> change) {
    return new Content(
        data,
        line,
        sender == null ? null : change.apply(sender),
        relays.stream().map(change).toList(),
        candidates.stream().map(change).toList());
  }
}
