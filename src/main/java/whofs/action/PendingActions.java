package whofs.action;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;
import whofs.event.ActionKind;
import whofs.event.Event;

/** The actions that are not over yet, oldest first and by path. */
final class PendingActions {
  private final Set<PendingAction> all = new LinkedHashSet<>();
  private final Map<String, List<PendingAction>> byPath = new HashMap<>();

  PendingAction add(ActionKind kind, String path, Event event) {
    PendingAction action = new PendingAction(kind, path, event);
    all.add(action);
    index(action);
    return action;
  }

  void remove(PendingAction action) {
    if (all.remove(action)) {
      unindex(action);
    }
  }

  void move(PendingAction action, String path) {
    unindex(action);
    action.path = path;
    index(action);
  }

  int size() {
    return all.size();
  }

  List<PendingAction> all() {
    return List.copyOf(all);
  }

  void removeIf(String path, Predicate<PendingAction> unwanted) {
    List.copyOf(byPath.getOrDefault(path, List.of())).stream()
        .filter(unwanted)
        .forEach(this::remove);
  }

  /** The latest on a path that meets a condition. */
  @Nullable PendingAction last(String path, Predicate<PendingAction> wanted) {
    List<PendingAction> pending = byPath.getOrDefault(path, List.of());
    for (int i = pending.size() - 1; i >= 0; i--) {
      if (wanted.test(pending.get(i))) {
        return pending.get(i);
      }
    }
    return null;
  }

  private void index(PendingAction action) {
    byPath.computeIfAbsent(action.path, unused -> new ArrayList<>(2)).add(action);
  }

  private void unindex(PendingAction action) {
    byPath.computeIfPresent(
        action.path,
        (path, pending) -> pending.remove(action) && pending.isEmpty() ? null : pending);
  }
}
