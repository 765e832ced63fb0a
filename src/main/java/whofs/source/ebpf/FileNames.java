package whofs.source.ebpf;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;
import whofs.text.PathNames;

/**
 * Maps the ids of files that are watched by inode to the paths under which they are logged. A file
 * with hard links has several paths.
 */
final class FileNames {
  private final NavigableMap<String, Integer> idsByPath = new TreeMap<>();
  private final Map<Integer, List<String>> pathsById = new HashMap<>();

  synchronized int size() {
    return idsByPath.size();
  }

  /** The oldest name that the file still has. */
  synchronized @Nullable String pathOf(int id) {
    List<String> paths = pathsById.get(id);
    return paths == null ? null : paths.get(0);
  }

  synchronized @Nullable Integer idOf(String path) {
    return idsByPath.get(path);
  }

  synchronized void put(String path, int id) {
    if (!Integer.valueOf(id).equals(idsByPath.get(path))) {
      remove(path);
      putIfAbsent(path, id);
    }
  }

  synchronized void putIfAbsent(String path, int id) {
    if (idsByPath.putIfAbsent(path, id) == null) {
      pathsById.computeIfAbsent(id, key -> new ArrayList<>(1)).add(path);
    }
  }

  synchronized void remove(String path) {
    Integer id = idsByPath.remove(path);
    List<String> paths = id == null ? null : pathsById.get(id);
    if (paths != null && paths.remove(path) && paths.isEmpty()) {
      pathsById.remove(id);
    }
  }

  synchronized void removeWithin(String top) {
    within(top).keySet().forEach(this::remove);
  }

  /** Renames a path, and every path below it. */
  synchronized void move(String from, String to) {
    Map<String, Integer> moving = within(from);
    moving.keySet().forEach(this::remove);
    moving.forEach((path, id) -> put(PathNames.rebase(path, from, to), id));
  }

  private Map<String, Integer> within(String top) {
    String start = PathNames.join(top, "");
    // '0' follows '/' in ASCII, so the range holds exactly the paths that begin with start.
    String end = start.substring(0, start.length() - 1) + "0";
    Map<String, Integer> found = new TreeMap<>(idsByPath.subMap(start, end));
    found.putAll(idsByPath.subMap(top, true, top, true));
    return found;
  }
}
