package whofs.watch.tree;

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
  /** Merged notifications can put a directory's removal ahead of what happened in it. */
  private static final int REMOVED_KEPT = 4096;

  private final DirectoryTable directories = new DirectoryTable();
  private final Map<String, KnownFile> filesByKey = new HashMap<>();
  private final List<Directory> roots = new ArrayList<>();
  private final Set<String> removed = new LinkedHashSet<>();
  private final Consumer<String> dropped;
  private int fileNames;

  /** {@code dropped} hears of each directory that leaves the watch. */
  public Tree(Consumer<String> dropped) {
    this.dropped = dropped;
  }

  /** Watches a directory with all below it, or one name in it. It may be in the tree already. */
  public Directory addRoot(String key, String path, @Nullable String onlyName) {
    Directory directory = directories.get(key);
    if (directory == null || directory.path() == null) {
      directory = new Directory(key, path);
      directory.isRoot = true;
      directory.whole = false;
      directories.put(directory);
      roots.add(directory);
    }
    if (onlyName == null) {
      directory.whole = true;
    } else {
      directory.setNamed(onlyName, true);
    }
    return directory;
  }

  /** Returns whether that was all that the directory was watched for, so that it is gone. */
  public boolean removeName(Directory directory, String name) {
    directory.setNamed(name, false);
    if (directory.whole) {
      return false;
    }
    KnownFile file = unlist(new Place(directory, name));
    if (file != null) {
      filesByKey.remove(file.key, file);
    }
    if (directory.named.isEmpty()) {
      roots.remove(directory);
      drop(directory);
    }
    return directory.named.isEmpty();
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
    roots.forEach(root -> root.files = null);
    filesByKey.clear();
    removed.clear();
    fileNames = 0;
  }

  public @Nullable Directory directory(@Nullable String key) {
    return directories.get(key);
  }

  /** Null unless the name is watched. */
  public @Nullable Place placeOf(@Nullable String directoryKey, String name) {
    Directory directory = directories.get(directoryKey);
    return directory == null || !directory.covers(name) ? null : new Place(directory, name);
  }

  /** Notes where a directory is. One that would come to lie within itself stays where it was. */
  public Directory enter(String key, Place place) {
    Directory directory = directories.get(key);
    if (directory == null) {
      directory = new Directory(key, "");
      directories.put(directory);
    }
    if (directory.isRoot) {
      // It may have been named for a file in it, and now turn out to lie in a tree as well.
      directory.whole |= !place.name().isEmpty();
    } else if (!place.directory().isWithin(directory)) {
      directory.parent = place.directory();
      directory.rename(place.name());
    }
    return directory;
  }

  /**
   * A null place is one outside the watch. Returns whether the directory has come in from there,
   * and has yet to be walked.
   */
  public boolean moveDirectory(
      @Nullable String key, @Nullable Place from, @Nullable Place to, @Nullable String newPath) {
    Directory moved = key != null ? directories.get(key) : from == null ? null : childAt(from);
    boolean wasWatched =
        moved != null && moved.whole && moved.markedAt() >= 0 && moved.path() != null;
    boolean arrives = to != null && to.directory().whole;
    if (key == null && to != null) {
      displace(childAt(to), moved);
    }
    if (moved != null && moved.isRoot) {
      moved.rename(newPath == null ? moved.name() : newPath);
      moved.whole |= arrives;
    } else if (moved != null && to != null && arrives) {
      enter(moved.key(), to);
    } else if (moved != null) {
      directories.all().filter(each -> each.isWithin(moved)).toList().forEach(this::drop);
      moved.parent = null;
    }
    return arrives && !wasWatched;
  }

  /** For a notification that names a removed directory only by its place. */
  public void removeDirectoryAt(Place place) {
    displace(childAt(place), null);
  }

  /** Notes that an inode is gone for good. */
  public void retire(String key) {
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

  public @Nullable KnownFile fileAt(Place place) {
    Map<String, KnownFile> files = place.directory().files;
    return files == null ? null : files.get(place.name());
  }

  public Stream<KnownFile> files() {
    return directories
        .all()
        .map(directory -> directory.files)
        .filter(Objects::nonNull)
        .flatMap(files -> files.values().stream());
  }

  /** Another name of a known file leads to the same record. */
  public KnownFile addFile(@Nullable String key, Place place) {
    KnownFile file =
        key == null
            ? new KnownFile(null, place)
            : filesByKey.computeIfAbsent(key, unused -> new KnownFile(key, place));
    if (file.place.path() == null || !file.equals(fileAt(file.place))) {
      file.place = place;
    }
    list(place, file);
    return file;
  }

  /** Returns the file, if it is known and stays in the watch. */
  public @Nullable KnownFile moveFile(
      @Nullable String key, @Nullable Place from, @Nullable String toDirectory, String toName) {
    Directory directory = directories.get(toDirectory);
    if (from != null && directory != null && !directory.whole) {
      // A rotated file is still the one that was asked for.
      directory.setNamed(toName, true);
    }
    Place to = placeOf(toDirectory, toName);
    KnownFile listed = from == null ? null : unlist(from);
    KnownFile file = key == null ? listed : filesByKey.get(key);
    KnownFile loser = to == null ? null : unlist(to);
    if (loser != null && !loser.equals(file) && loser.place.equals(to)) {
      filesByKey.remove(loser.key, loser);
    }
    if (file != null && to != null) {
      file.place = to;
      list(to, file);
      return file;
    }
    if (file != null && from != null && file.place.equals(from) && !from.isNamed()) {
      filesByKey.remove(file.key, file);
    }
    return null;
  }

  /**
   * A file that has lost its last name can still be written to, so its record stays until it is
   * {@link #retire}d. One with another name stays only if the user named it.
   */
  public void removeFile(Place place, @Nullable String key) {
    KnownFile file = fileAt(place);
    if (file == null || (key != null && !key.equals(file.key))) {
      return;
    }
    unlist(place);
    Look look = file.look();
    if (file.place.equals(place) && !place.isNamed() && (look == null || look.links() > 1)) {
      filesByKey.remove(file.key, file);
    }
  }

  private void list(Place place, KnownFile file) {
    Directory directory = place.directory();
    if (directory.files == null) {
      directory.files = new HashMap<>(4);
    }
    fileNames += directory.files.put(place.name(), file) == null ? 1 : 0;
  }

  private @Nullable KnownFile unlist(Place place) {
    Map<String, KnownFile> files = place.directory().files;
    KnownFile file = files == null ? null : files.remove(place.name());
    fileNames -= file == null ? 0 : 1;
    return file;
  }

  private void displace(@Nullable Directory loser, @Nullable Directory winner) {
    if (loser != null && !loser.equals(winner)) {
      retire(loser.key());
    }
  }

  private @Nullable Directory childAt(Place place) {
    return directories
        .all()
        .filter(each -> place.directory().equals(each.parent) && each.name().equals(place.name()))
        .filter(each -> !removed.contains(each.key()))
        .findFirst()
        .orElse(null);
  }

  private void drop(Directory directory) {
    directories.remove(directory);
    if (directory.files != null) {
      fileNames -= directory.files.size();
      directory.files.values().stream()
          .filter(file -> file.place.directory().equals(directory))
          .forEach(file -> filesByKey.remove(file.key, file));
      directory.files = null;
    }
    dropped.accept(directory.key());
  }
}
