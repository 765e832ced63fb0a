package whofs.server;

import java.time.Duration;
import org.jspecify.annotations.Nullable;
import whofs.mount.MountOptions;
import whofs.mount.Target;

/** All that the user has asked of a mount. */
public record MountSettings(
    Target target,
    MountOptions options,
    boolean foreground,
    @Nullable Duration timeLimit,
    Selection selection,
    LogSettings log) {}
