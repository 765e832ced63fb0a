package whofs.source.notify.tree;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import whofs.event.Ownership;
import whofs.text.Names;
import whofs.text.PathNames;

/** A watched directory. It holds its name, not its path, so a rename moves a tree in one step. */
public final class Directory {
  /** It and the name are bytes, since a large tree has many directories. */
  final byte[] key;

  /** Null for a root, and for a directory that has left the watch. */
  volatile @Nullable Directory parent;

  private volatile byte[] name;

  boolean isRoot;

  /** False if it is watched only for some names in it. */
  boolean recursive = true;

  /** The names that the user gave, and those that their files have been renamed to. */
  volatile Set<String> named = Set.of();

  @Nullable Map<String, KnownFile> files;

  /**
   * How many notifications had come when the kernel was asked to report on it; negative before
   * that.
   */
  private long markedAt = -1;

  private @Nullable Ownership ownership;

  Directory(String key, String name) {
    this.key = bytesOf(key);
    this.name = Names.encode(name);
  }

  static byte[] bytesOf(String key) {
    return key.getBytes(ISO_8859_1);
  }

  /** For a root, its whole path. */
  String name() {
    return Names.decode(name);
  }

  void rename(String newName) {
    name = Names.encode(newName);
  }

  public String key() {
    return new String(key, ISO_8859_1);
  }

  public boolean isRecursive() {
    return recursive;
  }

  public Set<String> names() {
    return named;
  }

  public long markedAt() {
    return markedAt;
  }

  public void marked(long notifications) {
    markedAt = notifications;
  }

  /** Returns what it was at the last look. */
  public @Nullable Ownership replaceOwnership(Ownership now) {
    Ownership before = ownership;
    Directory above = parent;
    // Most are like their parent, and a large tree has many.
    ownership = above != null && now.equals(above.ownership) ? above.ownership : now;
    return before;
  }

  /** Null once it has left the watch. */
  public @Nullable String path() {
    if (isRoot) {
      return name();
    }
    Directory top = root();
    return top == null ? null : PathNames.join(top.name(), belowRoot().substring(1));
  }

  public @Nullable Directory root() {
    Directory each = this;
    while (each != null && !each.isRoot) {
      each = each.parent;
    }
    return each;
  }

  /** The way from its root, with a slash before each name. */
  public String belowRoot() {
    StringBuilder below = new StringBuilder();
    for (Directory each = this; each != null && !each.isRoot; each = each.parent) {
      below.insert(0, each.name()).insert(0, '/');
    }
    return below.toString();
  }

  @Nullable String pathOf(String child) {
    String path = covers(child) ? path() : null;
    return path == null || child.isEmpty() ? path : PathNames.join(path, child);
  }

  boolean covers(String child) {
    return (recursive || named.contains(child)) && root() != null;
  }

  void setNamed(String child, boolean isNamed) {
    Set<String> changed = new HashSet<>(named);
    if (isNamed) {
      changed.add(child);
    } else {
      changed.remove(child);
    }
    named = changed;
  }

  boolean isWithin(Directory ancestor) {
    Directory each = this;
    while (each != null && !each.equals(ancestor)) {
      each = each.parent;
    }
    return each != null;
  }
}
