package whofs.control;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import whofs.control.ControlSocket.Exchange;
import whofs.error.UserError;
import whofs.text.Escapes;

/**
 * A server's answer to a request to stop.
 *
 * <p>On the wire it is one character for success or failure, and then the closing lines or the
 * error. For {@link #REQUEST} each line is {@code KIND=text}, and NULs separate them. For {@link
 * #PLAIN_REQUEST}, the only one that the releases up to cc24b5e know, they are bare lines.
 *
 * @param pid the server's, from the kernel
 */
public record UnmountReply(int pid, List<ClosingLine> lines) {
  static final String REQUEST = "U";
  static final String PLAIN_REQUEST = "u";

  private static final String DONE = "0";
  private static final String FAILED = "1";

  /**
   * Asks servers to stop, all at once. Gives null for one that does not answer, and throws if one
   * answers that it cannot stop.
   */
  static List<@Nullable UnmountReply> request(List<ControlSocket> sockets, Duration timeout) {
    List<@Nullable UnmountReply> replies = new ArrayList<>();
    for (Exchange.Outcome exchange : Exchange.withAll(sockets, REQUEST, timeout)) {
      // A server hangs up on a request that it does not know.
      boolean isEarlierRelease = "".equals(exchange.reply());
      Exchange.Outcome last =
          isEarlierRelease
              ? Exchange.withAll(List.of(exchange.socket()), PLAIN_REQUEST, timeout).get(0)
              : exchange;
      replies.add(
          decode(Objects.requireNonNullElse(last.reply(), ""), !isEarlierRelease, last.pid()));
    }
    return replies;
  }

  /** The lines, safe to show whatever the server has sent. */
  public List<String> texts() {
    return lines.stream()
        .flatMap(line -> line.text().lines())
        .map(Escapes::escapeControls)
        .toList();
  }

  boolean has(ClosingLine.Kind kind) {
    return lines.stream().anyMatch(line -> line.kind() == kind);
  }

  /** Without the lines that say why the server stays. */
  UnmountReply notesOnly() {
    return new UnmountReply(
        pid, lines.stream().filter(line -> line.kind() == ClosingLine.Kind.NOTE).toList());
  }

  boolean serverStays() {
    return has(ClosingLine.Kind.DRAINING) || has(ClosingLine.Kind.STALLED);
  }

  static String encode(List<ClosingLine> lines, boolean isTyped) {
    return lines.stream()
        .map(line -> isTyped ? line.kind() + "=" + line.text() : line.text())
        .collect(Collectors.joining(isTyped ? "\0" : "\n", DONE, ""));
  }

  static String encode(UserError failure) {
    return FAILED + failure.getMessage();
  }

  /** Null for what is no such reply. A kind that a later release has added counts as a note. */
  static @Nullable UnmountReply decode(String message, boolean isTyped, int pid) {
    if (message.startsWith(FAILED)) {
      throw UserError.failed(Escapes.escapeControls(message.substring(1)));
    }
    if (!message.startsWith(DONE)) {
      return null;
    }
    List<ClosingLine> lines = new ArrayList<>();
    for (String line : message.substring(1).split(isTyped ? "\0" : "\n", -1)) {
      ClosingLine.Kind kind =
          Stream.of(ClosingLine.Kind.values())
              .filter(each -> line.startsWith(isTyped ? each + "=" : each.start))
              .findFirst()
              .orElse(ClosingLine.Kind.NOTE);
      lines.add(new ClosingLine(kind, isTyped ? line.substring(line.indexOf('=') + 1) : line));
    }
    return new UnmountReply(pid, lines);
  }
}
