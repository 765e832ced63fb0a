package whofs.event;

import org.jspecify.annotations.Nullable;

/** What all events from one source share: the host, the mechanism and the user's label. */
public record Origin(@Nullable String host, @Nullable Via via, @Nullable String key) {
  public static final Origin UNKNOWN = new Origin(null, null, null);

  public Origin through(Via mechanism) {
    return new Origin(host, mechanism, key);
  }
}
