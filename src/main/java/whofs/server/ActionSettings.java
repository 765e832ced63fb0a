package whofs.server;

import java.time.Duration;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * What is to happen at an action, besides its being logged.
 *
 * @param diffed the absolute paths of the files whose changes are shown
 */
public record ActionSettings(
    boolean once, @Nullable String command, Duration commandTimeLimit, List<String> diffed) {
  public static final ActionSettings NONE =
      new ActionSettings(false, null, Duration.ZERO, List.of());

  boolean isSet() {
    return once || command != null || !diffed.isEmpty();
  }
}
