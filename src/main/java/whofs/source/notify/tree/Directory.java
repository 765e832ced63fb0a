package whofs.source.notify.tree;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import whofs.event.Ownership;
import whofs.text.Names;
import whofs.text.PathNames;

/** A watched directory. It holds its name, not its path, so a rename moves a tree in one step. */
public final class Directory {
  /** The notifier's key. The key and the name are kept as bytes, to save memory in a large tree. */
  final byte[] key;

  /** Null for a root, and for a directory that has left the watch. */
  volatile @Nullable Directory parent;

  private volatile byte[] name;

  boolean isRoot;

  /** False if only the names in {@link #named} are watched. */
  boolean recursive = true;

  /** The names that the user gave, and those that their files have been renamed to. */
  volatile Set<String> named = Set.of();

  @Nullable Map<String, KnownFile> files;

  /** Whether {@link #files} has every name in the directory, but for subdirectories. */
  boolean listsAllFiles;

  /** How many notifications had been queued when the directory was marked; negative until then. */
  private long markedAt = -1;

  private @Nullable Ownership ownership;

  Directory(String key, String name) {
    this.key = bytesOf(key);
    this.name = Names.encode(name);
  }

  static byte[] bytesOf(String key) {
    return key.getBytes(ISO_8859_1);
  }

  /** The name in the parent directory, or for a root its absolute path. */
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

  public void setListsAllFiles(boolean isComplete) {
    listsAllFiles = isComplete;
  }

  public long markedAt() {
    return markedAt;
  }

  public void marked(long notifications) {
    markedAt = notifications;
  }

  /** Stores the directory's mode and owner, and returns those from the previous stat. */
  public @Nullable Ownership replaceOwnership(Ownership now) {
    Ownership before = ownership;
    Directory above = parent;
    // Share the parent's object if it is equal, as it usually is, to save memory.
    ownership = above != null && now.equals(above.ownership) ? above.ownership : now;
    return before;
  }

  /** The absolute path, or null once the directory has left the watch. */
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

  /** The path below the directory's root, with a slash before each name. */
  public String belowRoot() {
    List<byte[]> upwards = new ArrayList<>();
    int length = 0;
    for (Directory each = this; each != null && !each.isRoot; each = each.parent) {
      byte[] bytes = each.name;
      upwards.add(bytes);
      length += 1 + bytes.length;
    }
    ByteBuffer below = ByteBuffer.allocate(length);
    for (int i = upwards.size() - 1; i >= 0; i--) {
      below.put((byte) '/').put(upwards.get(i));
    }
    return Names.decode(below.array());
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
