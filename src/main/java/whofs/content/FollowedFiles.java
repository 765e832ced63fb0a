package whofs.content;

import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import whofs.event.Event;
import whofs.text.PathNames;

/** Keeps each {@link FollowedFile} under its present path, through renames and deletions. */
final class FollowedFiles {
  private static final int MAX_FILES = 2048;
  private static final int MAX_OPEN = 256;
  private static final long IDLE_MICROS = 2_000_000;

  /** No path holds a NUL, so a deleted file keeps its place beside its successor under this key. */
  private static final String DELETED = "\0";

  /** Makes a file that starts at a position. */
  interface Maker {
    FollowedFile make(String path, long position);
  }

  private final Map<String, FollowedFile> byPath = new LinkedHashMap<>(16, 0.75f, true);
  private final Set<FollowedFile> open = new LinkedHashSet<>();
  private final Set<String> named;
  private final Maker maker;
  private final Consumer<FollowedFile> onEnd;

  /**
   * @param named the paths of the files that stay open, so that a rotation loses nothing
   * @param onEnd takes each file that is followed no longer
   */
  FollowedFiles(Set<String> named, Maker maker, Consumer<FollowedFile> onEnd) {
    this.named = named;
    this.maker = maker;
    this.onEnd = onEnd;
  }

  List<FollowedFile> all() {
    return List.copyOf(byPath.values());
  }

  @Nullable FollowedFile at(String path) {
    return byPath.get(path);
  }

  /** The file that a write went to, or null if it is not followed yet. */
  @Nullable FollowedFile of(Event write) {
    FollowedFile deleted = write.effect().deleted() ? byPath.get(write.path() + DELETED) : null;
    return deleted != null ? deleted : byPath.get(write.path());
  }

  FollowedFile add(String path, long position) {
    FollowedFile file = maker.make(path, position);
    put(path, file);
    return file;
  }

  /** Call it before a file is read. */
  void use(FollowedFile file) {
    if (open.add(file) && open.size() > MAX_OPEN) {
      FollowedFile oldest = open.iterator().next();
      open.remove(oldest);
      oldest.file.close();
    }
  }

  /** Moves a file, or those in a directory. Returns the file, if it is followed. */
  @Nullable FollowedFile renamed(String from, String to) {
    FollowedFile moved = byPath.remove(from);
    if (moved == null) {
      end(byPath.remove(to));
      for (String path :
          byPath.keySet().stream().filter(key -> key.startsWith(from + "/")).toList()) {
        renamed(path, PathNames.rebase(path, from, to));
      }
      return null;
    }
    if (!moved.file.isAt(to) && moved.file.isAt(from)) {
      moved.reopen();
    }
    moved.file.path = to;
    put(to, moved);
    return moved;
  }

  /** Takes a deletion, or a creation under the name of a file that is gone. */
  void lostName(String path) {
    FollowedFile file = byPath.remove(path);
    if (file != null) {
      if (file.file.isAt(path)) {
        // The name was opened too late, and led to the successor. The file itself is out of reach.
        file.reopen();
        file.file.path = "/";
      }
      put(path + DELETED, file);
    }
  }

  void closeIdle(long now) {
    open.removeIf(
        each -> {
          boolean isIdle =
              now - each.file.usedAt > IDLE_MICROS
                  && !(named.contains(each.file.path) && each.equals(byPath.get(each.file.path)));
          if (isIdle) {
            each.file.close();
          }
          return isIdle;
        });
  }

  private void put(String key, FollowedFile file) {
    end(byPath.put(key, file));
    if (byPath.size() > MAX_FILES) {
      byPath.keySet().stream()
          .filter(path -> !named.contains(path))
          .findFirst()
          .ifPresent(path -> end(byPath.remove(path)));
    }
  }

  private void end(@Nullable FollowedFile file) {
    if (file != null) {
      onEnd.accept(file);
    }
  }
}
