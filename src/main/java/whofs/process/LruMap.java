package whofs.process;

import java.util.LinkedHashMap;
import java.util.Map;

/**
 * A map of bounded size, which forgets the entry that was used longest ago. It is not thread-safe.
 */
public final class LruMap<K, V> extends LinkedHashMap<K, V> {
  private static final long serialVersionUID = 1L;

  private final int capacity;

  public LruMap(int capacity) {
    super(16, 0.75f, true);
    this.capacity = capacity;
  }

  @Override
  protected boolean removeEldestEntry(Map.Entry<K, V> eldest) {
    return size() > capacity;
  }
}
