package whofs.fuse.wire;

import java.time.Duration;
import java.util.List;

/**
 * What the kernel may cache, and for how long. By default every path walk reaches the server and
 * refreshes the attributes. They then last for one clock tick, just long enough for the permission
 * check that follows.
 */
public record Caching(
    Duration names, Duration missingNames, Duration attributes, boolean keepPages) {
  /** Parses mount options that have been validated. Of two that conflict, the later wins. */
  public static Caching of(List<String> options) {
    return new Caching(
        timeout(options, "entry_timeout=", Duration.ZERO),
        timeout(options, "negative_timeout=", Duration.ZERO),
        timeout(options, "attr_timeout=", Duration.ofMillis(1)),
        options.contains("kernel_cache"));
  }

  private static Duration timeout(List<String> options, String key, Duration byDefault) {
    Duration timeout = byDefault;
    for (String option : options) {
      if (option.startsWith(key)) {
        timeout = Duration.parse("PT" + option.substring(key.length()) + "S");
      }
    }
    return timeout;
  }
}
