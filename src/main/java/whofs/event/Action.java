package whofs.event;

import java.util.List;

/**
 * One thing that a process did, such as saving a file, which may have taken many events. It is
 * attached to the event that describes it best.
 *
 * @param path the file that a person would name: for a save by rename, not the temporary file
 * @param bytes the bytes written; {@link Event#UNKNOWN} if nothing was written, or no size is known
 * @param times how many similar actions this stands for
 * @param diff the lines of a unified diff, or a remark in their place; empty if no diff was asked
 *     for
 * @param syncs how often the process synced the file as part of a change
 * @param slowMicros the time of the slowest call if that was slow, and else {@link Event#UNKNOWN}
 */
public record Action(
    ActionKind kind,
    String path,
    long bytes,
    long times,
    List<String> diff,
    long syncs,
    long slowMicros) {
  /** An action with no sync and no slow call. */
  public Action(ActionKind kind, String path, long bytes, long times, List<String> diff) {
    this(kind, path, bytes, times, diff, 0, Event.UNKNOWN);
  }

  public Action withDiff(List<String> lines) {
    return new Action(kind, path, bytes, times, lines, syncs, slowMicros);
  }
}
