package whofs.event;

import java.util.List;

/**
 * One deed, which may have taken many events. It comes with the event that says most about it.
 *
 * @param path the file that a person would name: for a save by rename, not the temporary one
 * @param bytes {@link Event#UNKNOWN} if nothing was written, or no size is known
 * @param times how many like deeds it stands for
 * @param diff the lines of a unified diff, or a remark in their place; empty if none was asked for
 */
public record Action(ActionKind kind, String path, long bytes, long times, List<String> diff) {}
