package whofs.source.notify;

import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.Map;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import whofs.linux.Notification;
import whofs.process.LruMap;
import whofs.text.PathNames;

/**
 * Gives the path that a directory had at the time of a notification. Its handle tells only where it
 * is now, and by now it may have been renamed or deleted. But the notification of that rename or
 * deletion holds its former name, so the caller passes each notification to {@link #lookAhead} well
 * before it asks for the paths of the earlier ones.
 */
final class DirectoryNames {
  private static final int CAPACITY = 32_768;
  private static final int MAX_DEPTH = 2048;

  /** A name in the directory with the key {@code parent}; without a parent, an absolute path. */
  record Location(@Nullable String parent, String name) {}

  private final Function<String, @Nullable Location> present;
  private final Map<String, Location> locations = new LruMap<>(CAPACITY);

  /** By key, how many renames have been read but not yet passed to {@link #moved}. */
  private final Map<String, Integer> comingMoves = new HashMap<>();

  /** {@code present} finds where the directory with a key is now. */
  DirectoryNames(Function<String, @Nullable Location> present) {
    this.present = present;
  }

  /** Learns where a directory is until it is first renamed. */
  void lookAhead(Notification notification) {
    String key = notification.object();
    if (key == null
        || !notification.has(Notification.IS_DIRECTORY)
        || notification.name().isEmpty()) {
      return;
    }
    if (!comingMoves.containsKey(key)) {
      locations.put(key, new Location(notification.directory(), notification.name()));
    }
    if (notification.has(Notification.RENAME)) {
      comingMoves.merge(key, 1, Integer::sum);
    }
  }

  /** Applies the rename of a directory, when its turn has come. */
  void moved(Notification rename) {
    String key = rename.object();
    if (key != null) {
      locations.put(key, new Location(rename.newDirectory(), rename.newName()));
      comingMoves.computeIfPresent(key, (unused, count) -> count == 1 ? null : count - 1);
    }
  }

  void forgetAll() {
    locations.clear();
  }

  void forgetMountPoints() {
    locations.values().removeIf(location -> location.parent() == null);
  }

  /**
   * The path of a name in a directory, or with the empty name of the directory; null if unknown.
   */
  @Nullable String pathOf(@Nullable String directory, String name) {
    Deque<String> names = new ArrayDeque<>();
    if (!name.isEmpty()) {
      names.push(name);
    }
    for (String key = directory; key != null && names.size() < MAX_DEPTH; ) {
      Location location = locations.computeIfAbsent(key, present);
      if (location == null) {
        return null;
      }
      if (location.parent() == null) {
        return names.isEmpty()
            ? location.name()
            : PathNames.join(location.name(), String.join("/", names));
      }
      names.push(location.name());
      key = location.parent();
    }
    return null;
  }
}
