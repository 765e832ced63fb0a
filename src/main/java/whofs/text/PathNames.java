package whofs.text;

/** Absolute, normalised paths as strings. {@code java.nio.file.Path} cannot hold every name. */
public final class PathNames {
  private PathNames() {}

  /** Resolves a path against an absolute directory, lexically: symlinks are not followed. */
  public static String resolve(String directory, String path) {
    String reached = path.startsWith("/") ? "/" : directory;
    for (String name : path.split("/", -1)) {
      if (name.equals("..")) {
        reached = parent(reached);
      } else if (!name.isEmpty() && !name.equals(".")) {
        reached = join(reached, name);
      }
    }
    return reached;
  }

  public static String join(String directory, String name) {
    // String.concat is used because a StringBuilder would allocate several times as much.
    return (directory.endsWith("/") ? directory : directory.concat("/")).concat(name);
  }

  public static String parent(String path) {
    int slash = path.lastIndexOf('/');
    return slash <= 0 ? "/" : path.substring(0, slash);
  }

  public static String name(String path) {
    return path.substring(path.lastIndexOf('/') + 1);
  }

  public static boolean areSiblings(String one, String other) {
    return parent(one).equals(parent(other));
  }

  /** Whether the path is the directory itself or lies below it. */
  public static boolean isWithin(String path, String directory) {
    return path.startsWith(directory)
        && (path.length() == directory.length()
            || directory.endsWith("/")
            || path.charAt(directory.length()) == '/');
  }

  /** Replaces the prefix {@code from} with {@code to}. The path must be within {@code from}. */
  public static String rebase(String path, String from, String to) {
    if (path.length() == from.length()) {
      return to;
    }
    return join(to, path.substring(from.endsWith("/") ? from.length() : from.length() + 1));
  }

  /** Whether a path ends in #INODE, the kernel's name for a file that O_TMPFILE has made. */
  public static boolean isUnnamed(String path) {
    return name(path).matches("#\\d+");
  }
}
