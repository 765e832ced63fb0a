package whofs.control;

/** A server's answer to {@code unmount}: its pid, and the closing lines for the user. */
public record UnmountReply(int pid, String lines) {
  /** Whether the server has yet to serve open files, or to write its log. */
  boolean serverStays() {
    return lines.lines().anyMatch(UnmountReply::promisesToStay);
  }

  static boolean promisesToStay(String line) {
    return line.startsWith(ControlServer.DRAINING_LINE)
        || line.startsWith(ControlServer.STALLED_LINE);
  }
}
