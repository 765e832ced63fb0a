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
 */
public record Action(ActionKind kind, String path, long bytes, long times, List<String> diff) {}
