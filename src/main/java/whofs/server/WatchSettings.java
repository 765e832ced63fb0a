package whofs.server;

import java.time.Duration;
import java.util.List;
import org.jspecify.annotations.Nullable;
import whofs.mount.Target;

/** All that the user has asked of a watch. */
public record WatchSettings(
    List<Target> targets, @Nullable Duration timeLimit, Selection selection, LogSettings log) {}
