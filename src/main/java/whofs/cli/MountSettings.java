package whofs.cli;

import java.time.Duration;
import org.jspecify.annotations.Nullable;
import whofs.mount.MountOptions;
import whofs.mount.Target;

/** All that the user has asked of a mount. */
record MountSettings(
    Target target,
    MountOptions options,
    boolean foreground,
    @Nullable Duration timeLimit,
    Selection selection,
    LogSettings log) {}
