package whofs.it.run;

import java.nio.file.Path;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.Collectors;
import whofs.it.support.Shell;

/**
 * The truth about a tree: for each relative path, its type, mode, owner and contents, and a file's
 * mtime.
 */
record Snapshot(Map<String, String> files) {
  private static final String TAKE =
      """
      import os, sys, zlib
      os.chdir(sys.argv[1])
      for top, directories, others in os.walk('.'):
          for name in directories + others:
              path = os.path.join(top, name)[2:]
              s = os.lstat(path)
              body = os.readlink(path) if os.path.islink(path) else os.path.isfile(path) and (zlib.crc32(open(path, 'rb').read()), s.st_mtime_ns, s.st_ino)
              print(path, (s.st_mode, s.st_uid, s.st_gid, body), sep='\\t')
      """;

  static Snapshot of(Shell shell, Path top) {
    return new Snapshot(
        shell.python(TAKE, top).lines().stream()
            .map(line -> line.split("\t"))
            .collect(Collectors.toMap(parts -> parts[0], parts -> parts[1])));
  }

  /** For each path that differs in a later snapshot: created, modified or deleted. */
  Map<String, String> changesUntil(Snapshot later) {
    Map<String, String> changes = new TreeMap<>();
    files.keySet().forEach(path -> changes.put(path, "deleted"));
    later.files.forEach(
        (path, state) -> {
          if (state.equals(files.get(path))) {
            changes.remove(path);
          } else {
            changes.put(path, files.containsKey(path) ? "modified" : "created");
          }
        });
    return changes;
  }
}
