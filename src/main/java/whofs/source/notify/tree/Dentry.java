package whofs.source.notify.tree;

import org.jspecify.annotations.Nullable;

/** A name in a watched directory. The empty name stands for the directory itself. */
public record Dentry(Directory directory, String name) {
  /** The absolute path, or null if the name is not watched. */
  public @Nullable String path() {
    return directory.pathOf(name);
  }

  /** Whether the user gave this very name, and not just a tree that contains it. */
  public boolean isNamed() {
    return directory.named.contains(name);
  }
}
