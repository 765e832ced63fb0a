package whofs.it.guest;

import java.nio.file.Path;
import java.util.List;
import java.util.UUID;
import whofs.it.support.Mount;
import whofs.it.support.Python;
import whofs.it.support.Shell;

/** Two directories on one filesystem, of which whofs covers one. */
record Pair(Shell root, Path plain, Mount mount) {
  static Pair in(Shell root, Path filesystem) {
    root.in(filesystem).sh("mkdir -m 777 plain covered").ok();
    return new Pair(root, filesystem.resolve("plain"), root.mount(filesystem.resolve("covered")));
  }

  /** A new directory that everyone may write to. A check runs on the plain side to prove it. */
  Path newDirectory(Side side) {
    Path parent = side == Side.PLAIN ? plain : mount.path();
    Path directory = parent.resolve(UUID.randomUUID().toString());
    root.run("mkdir", "-m", "777", directory).ok();
    return directory;
  }

  /** The lines that a script prints, which has {@code attempt} and {@code put} at hand. */
  static List<String> python(Shell shell, String script, Object... arguments) {
    return shell.python(Python.PRELUDE + script, arguments).lines();
  }

  enum Side {
    PLAIN,
    MOUNTED
  }
}
