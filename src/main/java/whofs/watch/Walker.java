package whofs.watch;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import org.jspecify.annotations.Nullable;
import whofs.event.Via;
import whofs.linux.Directories;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.FullStat;
import whofs.linux.Notification;
import whofs.linux.Stat;
import whofs.watch.tree.Directory;
import whofs.watch.tree.KnownFile;
import whofs.watch.tree.Look;
import whofs.watch.tree.Place;
import whofs.watch.tree.Tree;

/** Brings directories and files into the watch. It walks in small steps, between notifications. */
final class Walker {
  /** So many files are remembered, for their growth and in case they get a name elsewhere. */
  private static final int FILES_KNOWN_ANYWAY = 50_000;

  /**
   * Without a mark on the whole filesystem, a file needs its own to be heard of under a name
   * elsewhere.
   */
  private static final int FILES_MARKED_ANYWAY = 10_000;

  private static final int MAX_FILES = 60_000;
  private static final String NEW_DIRECTORY =
      "a directory was used before it could be watched, so what happened in it first is missing";
  private static final String MOVED_IN = "a busy file was written just as it came into the watch";

  private final Tree tree;
  private final Notifiers notifiers;
  private final Inbox inbox;
  private final Anchors anchors;
  private final Looker looker;
  private final Gaps gaps;
  private final CoverageWarnings warnings;
  private final Deque<Visit> unvisited = new ArrayDeque<>();
  private final List<Visit> postponed = new ArrayList<>();
  private final List<Notification> discovered = new ArrayList<>();

  /** Why a directory is visited. */
  enum Occasion {
    /** It was there before, or is walked again after a gap that has been marked. */
    SURVEY,
    /** It was made just now, so what is in it was made unseen. */
    NEW,
    /** It has been moved in, or lies in one that has. */
    ARRIVAL
  }

  private record Visit(Place place, int type, Occasion occasion) {}

  Walker(
      Tree tree,
      Notifiers notifiers,
      Inbox inbox,
      Anchors anchors,
      Looker looker,
      Gaps gaps,
      CoverageWarnings warnings) {
    this.tree = tree;
    this.notifiers = notifiers;
    this.inbox = inbox;
    this.anchors = anchors;
    this.looker = looker;
    this.gaps = gaps;
    this.warnings = warnings;
  }

  /** It shares the descriptor. */
  Directory addRoot(Fd descriptor, String path, @Nullable String onlyName, Occasion occasion)
      throws ErrnoException {
    Directory root =
        tree.addRoot(notifiers.watch(descriptor, descriptor.stat(), path), path, onlyName);
    anchors.add(root, descriptor);
    if (onlyName == null) {
      boolean isSeen = occasion == Occasion.NEW && notifiers.seesAhead(root.key());
      unvisited.add(
          new Visit(new Place(root, ""), Stat.S_IFDIR, isSeen ? Occasion.SURVEY : occasion));
    } else if (occasion == Occasion.NEW) {
      discover(new Place(root, onlyName));
    } else {
      follow(new Place(root, onlyName), null, false);
    }
    return root;
  }

  boolean isWalking() {
    return !unvisited.isEmpty();
  }

  boolean hasPostponed() {
    return !postponed.isEmpty() || !discovered.isEmpty();
  }

  /** Call it when no notification waits. */
  void resumePostponed() {
    unvisited.addAll(postponed);
    postponed.clear();
  }

  /** Walks everything again, after notifications were lost. */
  void rewalk() {
    notifiers.wanted(null, "", new FullStat.Time(Integer.MAX_VALUE, 0));
    tree.forgetAllBelowRoots();
    for (Directory root : tree.roots()) {
      try (Fd located = anchors.locate(new Place(root, ""))) {
        notifiers.watch(located, located.stat(), String.valueOf(root.path()));
      } catch (ErrnoException e) {
        warnings.cannotWatch(String.valueOf(root.path()), e);
      }
      root.names().forEach(name -> follow(new Place(root, name), null, false));
      if (root.isWhole()) {
        unvisited.add(new Visit(new Place(root, ""), Stat.S_IFDIR, Occasion.SURVEY));
      }
    }
  }

  /** Creations that no notification told of, found by listing a new directory. */
  List<Notification> takeDiscovered() {
    List<Notification> taken = List.copyOf(discovered);
    discovered.clear();
    return taken;
  }

  void directoryCreated(Place place, @Nullable String key) {
    if (key == null || !notifiers.seesAhead(key)) {
      unvisited.push(new Visit(place, Stat.S_IFDIR, Occasion.NEW));
      return;
    }
    // Whatever is made in it will be reported, even if it is gone again by now.
    Directory directory = tree.enter(key, place);
    try (Fd located = looker.locate(place, key)) {
      FullStat status = FullStat.of(located);
      notifiers.watch(located, status.stat(), String.valueOf(place.path()));
      directory.sawOwnership(Looker.ownershipOf(status));
    } catch (ErrnoException e) {
      warnings.cannotWatch(String.valueOf(place.path()), e);
    }
    inbox.collect();
    directory.marked(inbox.received());
  }

  void directoryArrived(Place place, @Nullable String key) {
    noteArrival(place, key, true);
    unvisited.push(new Visit(place, Stat.S_IFDIR, Occasion.ARRIVAL));
  }

  /** {@code quietly}: by the server itself, whose creations are too many to follow each. */
  void fileAppeared(Place place, @Nullable String key, boolean isNew, boolean quietly) {
    if (key != null) {
      noteArrival(place, key, false);
    }
    if (place.isNamed() || !quietly) {
      follow(place, key, isNew);
    }
  }

  void fileWritten(Place place, @Nullable String key) {
    follow(place, key, false);
  }

  /** Visits one inode. */
  void step() {
    Visit visit = unvisited.pop();
    Place place = visit.place();
    String path = place.path();
    if (visit.type() == Stat.S_IFREG) {
      follow(place, null, false);
    } else if (path != null) {
      try (Fd located = anchors.locate(place)) {
        if (!postpone(visit)) {
          enter(visit, located, path);
        }
      } catch (ErrnoException e) {
        if (!postpone(visit) && visit.occasion() != Occasion.SURVEY && e.isMissing()) {
          gaps.suspect(NEW_DIRECTORY);
        }
        warnings.cannotWatch(path, e);
      }
    }
  }

  /** A name says which directory is meant only if the tree has heard of every change to it. */
  private boolean postpone(Visit visit) {
    return postponeIfRerouted(
        visit, visit.place().directory().belowRoot() + "/" + visit.place().name());
  }

  private boolean postponeIfRerouted(Visit visit, String way) {
    inbox.collect();
    if (!inbox.mayReroute(way)) {
      return false;
    }
    postponed.add(visit);
    gaps.suspect(NEW_DIRECTORY);
    return true;
  }

  private void enter(Visit visit, Fd located, String path) throws ErrnoException {
    FullStat status = FullStat.of(located);
    if (!status.stat().isDirectory()) {
      return;
    }
    String key = notifiers.watch(located, status.stat(), path);
    Directory known = tree.directory(key);
    // A bind mount can lead to a directory that has been walked, and a late visit to one that has
    // moved here.
    if (known != null
        && !known.equals(known.root())
        && known.path() != null
        && known.markedAt() >= 0) {
      // A notification that still waits may take it out of the watch, for a place that was unknown.
      postponeIfRerouted(visit, known.belowRoot());
      return;
    }
    Directory directory = tree.enter(key, visit.place());
    directory.marked(0);
    directory.sawOwnership(Looker.ownershipOf(status));
    if (path.equals(directory.path())) {
      boolean any = list(directory, located, visit.occasion());
      boolean unseen =
          visit.occasion() == Occasion.NEW
              ? any || !status.modified().is(status.born())
              : visit.occasion() == Occasion.ARRIVAL && !notifiers.seesAhead(key);
      if (unseen) {
        gaps.suspect(NEW_DIRECTORY);
      }
    }
  }

  private boolean list(Directory directory, Fd located, Occasion occasion) throws ErrnoException {
    try (Fd open = Directories.openUnnoticed(located)) {
      List<Directories.Entry> entries = Directories.list(open);
      for (Directories.Entry entry : entries) {
        boolean isDirectory = entry.type() == Stat.S_IFDIR;
        if (occasion == Occasion.NEW) {
          discovered.add(
              Notification.of(
                  Notification.CREATE | (isDirectory ? Notification.IS_DIRECTORY : 0),
                  directory.key(),
                  entry.name(),
                  null,
                  0));
        } else if (isDirectory
            || entry.type() == 0
            || (entry.type() == Stat.S_IFREG && tree.fileCount() < MAX_FILES)) {
          unvisited.push(new Visit(new Place(directory, entry.name()), entry.type(), occasion));
        }
      }
      return !entries.isEmpty();
    }
  }

  private void discover(Place place) {
    try (Fd located = anchors.locate(place)) {
      int mask =
          Notification.CREATE | (located.stat().isDirectory() ? Notification.IS_DIRECTORY : 0);
      discovered.add(Notification.of(mask, place.directory().key(), place.name(), null, 0));
      if (!notifiers.seesAhead(place.directory().key())) {
        gaps.suspect(NEW_DIRECTORY);
      }
    } catch (ErrnoException e) {
      // Its creation will be reported.
    }
  }

  private void noteArrival(Place place, @Nullable String key, boolean isDirectory) {
    FullStat.Time arrived = new FullStat.Time(0, 0);
    if (isDirectory || notifiers.isSilenced(key)) {
      try (Fd located = looker.locate(place, key)) {
        arrived = FullStat.of(located).changed();
      } catch (ErrnoException e) {
        // It has gone again, so any write may have come in between.
      }
      if (notifiers.wanted(isDirectory ? null : key, String.valueOf(place.path()), arrived)) {
        gaps.suspect(MOVED_IN);
      }
    }
  }

  /** {@code reportedKey} is null for a file that no notification has told of. */
  private void follow(Place place, @Nullable String reportedKey, boolean isNew) {
    String path = place.path();
    try (Fd located = looker.locate(place, reportedKey)) {
      FullStat status = FullStat.of(located);
      Stat stat = status.stat();
      boolean hasOtherNames = stat.links() > 1;
      if (path == null || !(stat.isRegular() || place.isNamed()) || stat.isDirectory()) {
        return;
      }
      if (!place.isNamed()
          && tree.fileCount() >= (hasOtherNames ? MAX_FILES : FILES_KNOWN_ANYWAY)) {
        if (hasOtherNames) {
          warnings.once(
              "files",
              "more than "
                  + MAX_FILES
                  + " files are known; writes to the rest through names elsewhere will be missed");
        }
        return;
      }
      boolean needsMark =
          stat.isRegular()
              && !notifiers.seesAllAhead(place.directory().key())
              && (place.isNamed()
                  || (notifiers.viaOf(place.directory().key()) == Via.FANOTIFY
                      && (hasOtherNames || tree.fileCount() < FILES_MARKED_ANYWAY)));
      KnownFile file =
          tree.addFile(
              needsMark
                  ? notifiers.watch(located, stat, path)
                  : notifiers.keyOf(located, stat, place),
              place);
      if (file.look() == null) {
        Look look = looker.look(located, status, place);
        file.looked(isNew && !hasOtherNames ? look.emptied() : look);
      }
      if (reportedKey == null && notifiers.isSilenced(file.key())) {
        noteArrival(place, file.key(), false);
      }
    } catch (ErrnoException e) {
      warnings.cannotWatch(String.valueOf(path), e);
    }
  }
}
