package whofs.server;

import java.time.Duration;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * All that the user has asked of a watch.
 *
 * @param paths absolute, with their symlinks unresolved
 * @param answersWho it begins with those who are writing, and ends with a count of actions
 */
public record WatchSettings(
    List<String> paths,
    SourceChoice source,
    boolean background,
    boolean answersWho,
    @Nullable Duration timeLimit,
    Selection selection,
    LogSettings log,
    ActionSettings onAction) {}
