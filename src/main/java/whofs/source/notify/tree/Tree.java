package whofs.source.notify.tree;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The watched directories and files, by the keys that notifications give. */
public final class Tree {
  /**
   * How many deleted directories are kept. Merged notifications can report a directory's removal
   * before the events that happened in it.
   */
  private static final int REMOVED_KEPT = 4096;

  private final DirectoryTable directories = new DirectoryTable();
  private final Map<String, KnownFile> filesByKey = new HashMap<>();
  private final List<Directory> roots = new ArrayList<>();
  private final Set<String> removed = new LinkedHashSet<>();
  private final Consumer<String> dropped;
  private int fileNames;

  /** The old and the new name of the last rename, if that replaced a file. */
  private List<Dentry> lastReplacement = List.of();

  /** {@code dropped} receives the key of each directory that leaves the watch. */
  public Tree(Consumer<String> dropped) {
    this.dropped = dropped;
  }

  /** Watches a directory with all below it, or one name in it. It may be in the tree already. */
  public Directory addRoot(String key, String path, @Nullable String onlyName) {
    Directory directory = directories.get(key);
    if (directory == null || directory.path() == null) {
      directory = new Directory(key, path);
      directory.isRoot = true;
      directory.recursive = false;
      directories.put(directory);
      roots.add(directory);
    }
    if (onlyName == null) {
      directory.recursive = true;
    } else {
      directory.setNamed(onlyName, true);
    }
    return directory;
  }

  /**
   * Stops watching one name in a directory. Returns whether that was the last reason to watch the
   * directory, which has then been dropped.
   */
  public boolean removeName(Directory directory, String name) {
    directory.setNamed(name, false);
    if (directory.recursive) {
      return false;
    }
    KnownFile file = unlist(new Dentry(directory, name));
    if (file != null) {
      filesByKey.remove(file.key, file);
    }
    if (directory.named.isEmpty()) {
      removeRoot(directory);
    }
    return directory.named.isEmpty();
  }

  /** Stops watching a root and all below it. */
  public void removeRoot(Directory root) {
    roots.remove(root);
    directories.all().filter(each -> root.equals(each.root())).toList().forEach(this::drop);
  }

  public List<Directory> roots() {
    return List.copyOf(roots);
  }

  public void renameRoot(Directory root, String path) {
    root.rename(path);
  }

  /** Keeps only the roots, for a new walk. */
  public void forgetAllBelowRoots() {
    List<Directory> kept = directories.all().filter(directory -> directory.isRoot).toList();
    directories.clear();
    kept.forEach(directories::put);
    for (Directory root : roots) {
      root.files = null;
      root.listsAllFiles = false;
    }
    filesByKey.clear();
    removed.clear();
    fileNames = 0;
  }

  public @Nullable Directory directory(@Nullable String key) {
    return directories.get(key);
  }

  /** Null unless the name is watched. */
  public @Nullable Dentry dentryOf(@Nullable String directoryKey, String name) {
    Directory directory = directories.get(directoryKey);
    return directory == null || !directory.covers(name) ? null : new Dentry(directory, name);
  }

  /** Adds a directory at a dentry, or moves it there. A move below itself is ignored. */
  public Directory enter(String key, Dentry dentry) {
    Directory directory = directories.get(key);
    if (directory == null) {
      directory = new Directory(key, "");
      directories.put(directory);
    }
    if (directory.isRoot) {
      // A root that was watched only for a file in it may turn out to lie in a watched tree too.
      directory.recursive |= !dentry.name().isEmpty();
    } else if (!dentry.directory().isWithin(directory)) {
      directory.parent = dentry.directory();
      directory.rename(dentry.name());
    }
    return directory;
  }

  /**
   * Applies the rename of a directory. A null dentry stands for a name outside the watch. Returns
   * whether the directory has come in from outside, and has yet to be walked.
   */
  public boolean moveDirectory(
      @Nullable String key, @Nullable Dentry from, @Nullable Dentry to, @Nullable String newPath) {
    Directory moved = key != null ? directories.get(key) : from == null ? null : childAt(from);
    boolean wasWatched =
        moved != null && moved.recursive && moved.markedAt() >= 0 && moved.path() != null;
    boolean arrives = to != null && to.directory().recursive;
    if (key == null && to != null) {
      displace(childAt(to), moved);
    }
    if (moved != null && moved.isRoot) {
      moved.rename(newPath == null ? moved.name() : newPath);
      moved.recursive |= arrives;
    } else if (moved != null && to != null && arrives) {
      enter(moved.key(), to);
    } else if (moved != null) {
      directories.all().filter(each -> each.isWithin(moved)).toList().forEach(this::drop);
      moved.parent = null;
    }
    return arrives && !wasWatched;
  }

  /** Marks a directory as deleted, for a notification that gives only its parent and name. */
  public void removeDirectoryAt(Dentry dentry) {
    displace(childAt(dentry), null);
  }

  /** Records that an inode has been deleted. A file is forgotten at once, a directory later. */
  public void markDeleted(String key) {
    if (filesByKey.remove(key) == null
        && directories.get(key) != null
        && removed.add(key)
        && removed.size() > REMOVED_KEPT) {
      String oldest = removed.iterator().next();
      removed.remove(oldest);
      Directory directory = directories.get(oldest);
      if (directory != null && !directory.isRoot) {
        drop(directory);
      }
    }
  }

  public int fileCount() {
    return Math.max(fileNames, filesByKey.size());
  }

  public @Nullable KnownFile file(@Nullable String key) {
    return filesByKey.get(key);
  }

  public @Nullable KnownFile fileAt(Dentry dentry) {
    Map<String, KnownFile> files = dentry.directory().files;
    return files == null ? null : files.get(dentry.name());
  }

  /**
   * Whether a name was taken just before the file with this key was renamed to it; null if that is
   * not known.
   */
  public @Nullable Boolean wasTaken(Dentry dentry, @Nullable String key) {
    KnownFile file = fileAt(dentry);
    if (file == null) {
      return (dentry.isNamed() || dentry.directory().listsAllFiles) ? Boolean.FALSE : null;
    }
    // A walk that came after the rename has found the renamed file itself.
    return (key != null && key.equals(file.key)) ? null : Boolean.TRUE;
  }

  public Stream<KnownFile> files() {
    return directories
        .all()
        .map(directory -> directory.files)
        .filter(Objects::nonNull)
        .flatMap(files -> files.values().stream());
  }

  /** Adds a file under a name. Hard links with the same key share one {@link KnownFile}. */
  public KnownFile addFile(@Nullable String key, Dentry dentry) {
    KnownFile file =
        key == null
            ? new KnownFile(null, dentry)
            : filesByKey.computeIfAbsent(key, unused -> new KnownFile(key, dentry));
    if (file.dentry.path() == null || !file.equals(fileAt(file.dentry))) {
      file.dentry = dentry;
    }
    list(dentry, file);
    return file;
  }

  /** Applies the rename of a file. Returns the file if it is known and stays in the watch. */
  public @Nullable KnownFile moveFile(
      @Nullable String key, @Nullable Dentry from, @Nullable String toDirectory, String toName) {
    Directory directory = directories.get(toDirectory);
    if (from != null && directory != null && !directory.recursive) {
      // A rotated file is still the one that was asked for.
      directory.setNamed(toName, true);
    }
    Dentry to = dentryOf(toDirectory, toName);
    KnownFile listed = from == null ? null : unlist(from);
    KnownFile file = key == null ? listed : filesByKey.get(key);
    KnownFile replaced = to == null ? null : unlist(to);
    if (from != null && to != null) {
      if (lastReplacement.equals(List.of(to, from))) {
        // This may be the second half of a RENAME_EXCHANGE, after which both names exist.
        from.directory().listsAllFiles = false;
      }
      lastReplacement = replaced == null ? List.of() : List.of(from, to);
    }
    if (replaced != null && !replaced.equals(file) && replaced.dentry.equals(to)) {
      filesByKey.remove(replaced.key, replaced);
    }
    if (file != null && to != null) {
      file.dentry = to;
      list(to, file);
      return file;
    }
    if (file != null && from != null && file.dentry.equals(from) && !from.isNamed()) {
      filesByKey.remove(file.key, file);
    }
    return null;
  }

  /**
   * Removes one name of a file. A file that has lost its last name can still be written to, so its
   * record stays until {@link #markDeleted}. A file with another hard link stays only if the user
   * named it.
   */
  public void removeFile(Dentry dentry, @Nullable String key) {
    KnownFile file = fileAt(dentry);
    if (file == null || (key != null && file.key != null && !key.equals(file.key))) {
      return;
    }
    unlist(dentry);
    FileSnapshot snapshot = file.snapshot();
    if (file.dentry.equals(dentry)
        && !dentry.isNamed()
        && (snapshot == null || snapshot.links() > 1)) {
      filesByKey.remove(file.key, file);
    }
  }

  private void list(Dentry dentry, KnownFile file) {
    Directory directory = dentry.directory();
    if (directory.files == null) {
      directory.files = new HashMap<>(4);
    }
    fileNames += directory.files.put(dentry.name(), file) == null ? 1 : 0;
  }

  private @Nullable KnownFile unlist(Dentry dentry) {
    Map<String, KnownFile> files = dentry.directory().files;
    KnownFile file = files == null ? null : files.remove(dentry.name());
    fileNames -= file == null ? 0 : 1;
    return file;
  }

  private void displace(@Nullable Directory replaced, @Nullable Directory replacement) {
    if (replaced != null && !replaced.equals(replacement)) {
      markDeleted(replaced.key());
    }
  }

  private @Nullable Directory childAt(Dentry dentry) {
    return directories
        .all()
        .filter(each -> dentry.directory().equals(each.parent) && each.name().equals(dentry.name()))
        .filter(each -> !removed.contains(each.key()))
        .findFirst()
        .orElse(null);
  }

  private void drop(Directory directory) {
    directories.remove(directory);
    if (directory.files != null) {
      fileNames -= directory.files.size();
      directory.files.values().stream()
          .filter(file -> file.dentry.directory().equals(directory))
          .forEach(file -> filesByKey.remove(file.key, file));
      directory.files = null;
    }
    dropped.accept(directory.key());
  }
}
