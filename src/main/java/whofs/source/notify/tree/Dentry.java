package whofs.source.notify.tree;

import org.jspecify.annotations.Nullable;

/** A name in a watched directory. The empty name stands for the directory itself. */
public record Dentry(Directory directory, String name) {
  /** Null if it is not watched. */
  public @Nullable String path() {
    return directory.pathOf(name);
  }

  /** Whether the user named it, as against a tree that it lies in. */
  public boolean isNamed() {
    return directory.named.contains(name);
  }
}
