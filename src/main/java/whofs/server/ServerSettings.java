package whofs.server;

import java.time.Duration;
import org.jspecify.annotations.Nullable;

/**
 * What the user has asked of any server, whatever its source.
 *
 * @param background the command returns once the source runs, and the server goes on
 */
public record ServerSettings(
    boolean background,
    @Nullable Duration timeLimit,
    Selection selection,
    LogSettings log,
    ActionSettings onAction) {}
