package whofs.action;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;
import whofs.event.Deed;
import whofs.event.Event;

/** The actions that are not over yet, oldest first and by path. */
final class Drafts {
  private final Set<Draft> all = new LinkedHashSet<>();
  private final Map<String, List<Draft>> byPath = new HashMap<>();

  Draft add(Deed deed, String path, Event event) {
    Draft draft = new Draft(deed, path, event);
    all.add(draft);
    index(draft);
    return draft;
  }

  void remove(Draft draft) {
    if (all.remove(draft)) {
      unindex(draft);
    }
  }

  void move(Draft draft, String path) {
    unindex(draft);
    draft.path = path;
    index(draft);
  }

  int size() {
    return all.size();
  }

  List<Draft> all() {
    return List.copyOf(all);
  }

  List<Draft> on(String path) {
    return List.copyOf(byPath.getOrDefault(path, List.of()));
  }

  /** The latest on a path that meets a condition. */
  @Nullable Draft last(String path, Predicate<Draft> wanted) {
    List<Draft> drafts = byPath.getOrDefault(path, List.of());
    for (int i = drafts.size() - 1; i >= 0; i--) {
      if (wanted.test(drafts.get(i))) {
        return drafts.get(i);
      }
    }
    return null;
  }

  private void index(Draft draft) {
    byPath.computeIfAbsent(draft.path, unused -> new ArrayList<>(2)).add(draft);
  }

  private void unindex(Draft draft) {
    byPath.computeIfPresent(
        draft.path, (path, drafts) -> drafts.remove(draft) && drafts.isEmpty() ? null : drafts);
  }
}
