package whofs.watch;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import whofs.linux.Directories;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Notification;
import whofs.linux.Stat;
import whofs.text.PathNames;

/** The inodes that are watched and their names. It walks in small steps, between notifications. */
final class WatchedTree {
  /**
   * So many files are followed by inode in case they get a name elsewhere; others only if they
   * have.
   */
  private static final int FILES_FOLLOWED_ANYWAY = 10_000;

  private static final int MAX_FILES = 60_000;

  /** Merged notifications can put a directory's removal ahead of what happened in it. */
  private static final int REMOVED_KEPT = 4096;

  private final Notifier notifier;
  private final CoverageWarnings warnings;
  private final boolean followsEveryFile;
  private final Map<String, Directory> directories = new HashMap<>();
  private final Map<String, Place> files = new HashMap<>();
  private final List<Directory> roots = new ArrayList<>();
  private final Deque<Visit> unvisited = new ArrayDeque<>();
  private final Deque<String> removed = new ArrayDeque<>();
  private final List<Notification> discovered = new ArrayList<>();

  /** A name in a directory. */
  record Place(Directory directory, String name) {
    @Nullable String path() {
      return directory.pathOf(name);
    }
  }

  /** {@code isNew}: it was made just now, so what is in it was made unseen. */
  private record Visit(Place place, int type, boolean isNew) {}

  WatchedTree(Notifier notifier, CoverageWarnings warnings, boolean followsEveryFile) {
    this.notifier = notifier;
    this.warnings = warnings;
    this.followsEveryFile = followsEveryFile;
  }

  void addRoot(Watcher.Root root) throws ErrnoException {
    String key = notifier.watch(root.directory(), root.directory().stat(), root.path());
    Directory directory = directories.get(key);
    if (directory == null) {
      directory = new Directory(key, null, root.path());
      directory.descriptor = root.directory();
      directory.onlyNames = new HashSet<>();
      directory.marked = true;
      directories.put(key, directory);
      roots.add(directory);
    }
    if (root.onlyName() == null) {
      directory.onlyNames = null;
      unvisited.add(new Visit(new Place(directory, ""), Stat.S_IFDIR, false));
    } else {
      if (directory.onlyNames != null) {
        directory.onlyNames.add(root.onlyName());
      }
      directory.askedFor = new HashSet<>(directory.askedFor);
      directory.askedFor.add(root.onlyName());
      follow(new Place(directory, root.onlyName()), true);
    }
  }

  @Nullable Place placeOf(@Nullable String directoryKey, String name) {
    Directory directory = directories.get(directoryKey);
    return directory == null || directory.pathOf(name) == null ? null : new Place(directory, name);
  }

  /** Where a file that is followed by inode has its watched name. */
  @Nullable Place placeOfFile(@Nullable String key) {
    return files.get(key);
  }

  boolean isWalking() {
    return !unvisited.isEmpty();
  }

  /** Gives roots that have moved their new paths. */
  void refreshRootPaths() {
    for (Directory root : roots) {
      try {
        Fd descriptor = Objects.requireNonNull(root.descriptor);
        if (descriptor.stat().links() > 0) {
          root.name = descriptor.path();
        }
      } catch (ErrnoException e) {
        warnings.cannotWatch(root.name, e);
      }
    }
  }

  /** Walks everything again, after notifications were lost. */
  void rewalk() {
    notifier.wanted(null);
    roots.stream()
        .filter(root -> root.onlyNames == null)
        .forEach(root -> unvisited.add(new Visit(new Place(root, ""), Stat.S_IFDIR, false)));
  }

  /** Creations that no notification told of, found by listing a new directory. */
  List<Notification> takeDiscovered() {
    List<Notification> taken = List.copyOf(discovered);
    discovered.clear();
    return taken;
  }

  void directoryCreated(Place place, @Nullable String key) {
    if (key != null && notifier.seesAhead(key)) {
      // Whatever is made in it will be reported, even if it is gone again by now.
      Directory directory = register(key, place);
      try (Fd located = place.directory().locate(place.name())) {
        directory.marked =
            notifier.watch(located, located.stat(), String.valueOf(place.path())).equals(key);
      } catch (ErrnoException e) {
        warnings.cannotWatch(String.valueOf(place.path()), e);
      }
    } else {
      unvisited.push(new Visit(place, Stat.S_IFDIR, true));
    }
  }

  void directoryMoved(
      @Nullable Place from, @Nullable Place to, @Nullable String newPath, @Nullable String key) {
    Directory moved = key != null ? directories.get(key) : from == null ? null : childAt(from);
    boolean wasWatched = moved != null && moved.marked && moved.path() != null;
    if (moved != null && moved.isRoot() && to == null) {
      moved.name = newPath == null ? moved.name : newPath;
    } else if (moved != null && to != null) {
      register(moved.key, to);
    } else if (moved != null) {
      directories.values().stream()
          .filter(each -> each.isWithin(moved))
          .toList()
          .forEach(this::drop);
      moved.parent = null;
    }
    if (to != null && !wasWatched) {
      notifier.wanted(null);
      unvisited.push(new Visit(to, Stat.S_IFDIR, false));
    }
  }

  /** Notes that an inode is gone for good. */
  void retire(String key) {
    if (files.remove(key) == null && directories.containsKey(key)) {
      removed.add(key);
      Directory oldest = removed.size() > REMOVED_KEPT ? directories.get(removed.remove()) : null;
      if (oldest != null) {
        drop(oldest);
      }
    }
  }

  void fileMoved(
      @Nullable Place from,
      @Nullable String toDirectory,
      String toName,
      @Nullable String key,
      boolean quietly) {
    Directory directory = directories.get(toDirectory);
    if (from != null && directory != null && directory.onlyNames != null) {
      // A rotated file is still the one that was asked for.
      directory.onlyNames.add(toName);
    }
    Place to = placeOf(toDirectory, toName);
    if (to != null && key != null && files.containsKey(key)) {
      files.put(key, to);
    } else if (to != null) {
      fileAppeared(to, key, quietly);
    } else if (from != null && from.directory().onlyNames == null) {
      fileRemoved(from, key);
    }
  }

  /** {@code quietly}: by the server itself, whose creations are too many to follow each. */
  void fileAppeared(Place place, @Nullable String key, boolean quietly) {
    if (key != null) {
      notifier.wanted(key);
    }
    boolean named =
        place.directory().onlyNames != null || place.directory().askedFor.contains(place.name());
    if (named || (followsEveryFile && !quietly)) {
      follow(place, named);
    }
  }

  void fileRemoved(Place place, @Nullable String key) {
    Place known = files.get(key);
    if (known != null && place.directory().onlyNames == null && known.name().equals(place.name())) {
      files.remove(key);
    }
  }

  /** Visits one inode. */
  void step() {
    Visit visit = unvisited.pop();
    Place place = visit.place();
    if (visit.type() == Stat.S_IFREG) {
      follow(place, false);
      return;
    }
    String path = place.path();
    try (Fd located = place.directory().locate(place.name().isEmpty() ? "." : place.name())) {
      Stat stat = located.stat();
      if (path != null && stat.isDirectory()) {
        Directory directory = register(notifier.watch(located, stat, path), place);
        directory.marked = true;
        // A bind mount can lead back to a directory that is already being walked.
        if (path.equals(directory.path())) {
          list(directory, located, visit.isNew());
        }
      }
    } catch (ErrnoException e) {
      warnings.cannotWatch(String.valueOf(path), e);
    }
  }

  private void list(Directory directory, Fd located, boolean isNew) throws ErrnoException {
    try (Fd open = Directories.openUnnoticed(located)) {
      for (Directories.Entry entry : Directories.list(open)) {
        boolean isDirectory = entry.type() == Stat.S_IFDIR;
        if (isNew) {
          int mask = Notification.CREATE | (isDirectory ? Notification.IS_DIRECTORY : 0);
          discovered.add(Notification.of(mask, directory.key, entry.name(), null, 0));
        } else if (isDirectory
            || entry.type() == 0
            || (followsEveryFile && entry.type() == Stat.S_IFREG)) {
          unvisited.push(new Visit(new Place(directory, entry.name()), entry.type(), false));
        }
      }
    }
  }

  private void follow(Place place, boolean named) {
    String path = place.path();
    try (Fd located = place.directory().locate(place.name())) {
      Stat stat = located.stat();
      boolean wanted =
          named || files.size() < (stat.links() > 1 ? MAX_FILES : FILES_FOLLOWED_ANYWAY);
      if (path != null && wanted && stat.isRegular()) {
        String key = notifier.watch(located, stat, path);
        notifier.wanted(key);
        files.put(key, place);
      } else if (!wanted && stat.links() > 1) {
        warnings.once(
            "files",
            "more than "
                + MAX_FILES
                + " files have several names; writes to the rest through names elsewhere will be missed");
      }
    } catch (ErrnoException e) {
      warnings.cannotWatch(String.valueOf(path), e);
    }
  }

  private Directory register(String key, Place place) {
    Directory directory = directories.computeIfAbsent(key, unused -> new Directory(key, null, ""));
    if (directory.isRoot() && !place.name().isEmpty()) {
      // It was named for a file in it, and now turns out to lie in a tree as well.
      directory.onlyNames = null;
    } else if (!directory.isRoot() && !place.directory().isWithin(directory)) {
      directory.parent = place.directory();
      directory.name = place.name();
    }
    return directory;
  }

  private @Nullable Directory childAt(Place place) {
    for (Directory each : directories.values()) {
      if (each.parent != null
          && each.name.equals(place.name())
          && each.parent.key.equals(place.directory().key)
          && !removed.contains(each.key)) {
        return each;
      }
    }
    return null;
  }

  private void drop(Directory directory) {
    directories.remove(directory.key);
    notifier.unwatch(directory.key);
  }

  /** The path of any name in a directory, watched or not; null if it cannot be told. */
  @Nullable String anyPathOf(@Nullable String directoryKey, String name) {
    Directory directory = directories.get(directoryKey);
    String path =
        directory != null
            ? directory.path()
            : directoryKey == null ? null : notifier.pathOf(directoryKey);
    return path == null ? null : PathNames.join(path, name);
  }
}
