package whofs.holders;

import java.util.HashMap;
import java.util.List;
import java.util.Map;

/**
 * Finds the processes that watch something in a whofs mount with inotify. A watch does not keep the
 * mount alive, but ends with it. The search asks nothing of the server.
 */
public final class MountWatchers {
  private MountWatchers() {}

  /**
   * Returns one holder for each watching process. Its path is the mount's, since fdinfo gives no
   * path for a watch.
   */
  public static List<Holder> of(ServedMount served) {
    return ofEach(List.of(served)).getOrDefault(served, List.of());
  }

  /** Does what {@link #of} does for several mounts, in one pass over the processes. */
  public static Map<ServedMount, List<Holder>> ofEach(List<ServedMount> servedMounts) {
    Map<ServedMount, List<Holder>> found = new HashMap<>();
    List<InotifyInstance> instances = servedMounts.isEmpty() ? List.of() : InotifyInstance.all();
    for (ServedMount served : servedMounts) {
      found.put(
          served,
          instances.stream()
              .filter(instance -> instance.pid() != served.pid())
              .filter(instance -> instance.hasWatch(watch -> watch.device() == served.device()))
              .map(InotifyInstance::pid)
              .distinct()
              .map(pid -> Holder.watching(served.path(), pid, served.device()))
              .toList());
    }
    return found;
  }
}
