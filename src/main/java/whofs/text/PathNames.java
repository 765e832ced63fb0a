package whofs.text;

/** Absolute, normalised paths as strings. {@code java.nio.file.Path} cannot hold every name. */
public final class PathNames {
  private PathNames() {}

  /** Where a path leads from an absolute directory, going by the names alone. */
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
    // A builder would leave several times the garbage.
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

  /** Moves a path that is within {@code from} to the same place within {@code to}. */
  public static String rebase(String path, String from, String to) {
    if (path.length() == from.length()) {
      return to;
    }
    return join(to, path.substring(from.endsWith("/") ? from.length() : from.length() + 1));
  }
}
