package whofs.source.notify;

import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import whofs.linux.Notification;
import whofs.process.LruMap;

/**
 * Works out whether a rename replaced a file, which fanotify does not say. fsnotify_move() follows
 * such a rename with a nameless ATTRIB, for the link count of the replaced inode. link(2) and
 * unlink(2) send one too, just before their CREATE or DELETE. So the next two notifications of the
 * process decide.
 *
 * <p>That ATTRIB is lost if the kernel merges it into an earlier one. This happens to a program
 * that first keeps the old file as a hard link, as dpkg does. Such a backup is recognized by its
 * name.
 */
final class Replacements {
  private static final int MAX_PROCESSES = 4096;
  private static final int MAX_RECOUNTED = 4096;
  private static final int MAX_BACKUPS = 32_768;

  /** What is known of one rename. */
  static final class Verdict {
    private final Notification rename;
    private @Nullable Boolean replaced;
    private boolean isSettled;
    private boolean isExchange;

    private Verdict(Notification rename, @Nullable Boolean replaced) {
      this.rename = rename;
      this.replaced = replaced;
      this.isSettled = Boolean.TRUE.equals(replaced);
    }

    /** Null if it cannot be known. */
    @Nullable Boolean replaced() {
      return isExchange ? Boolean.TRUE : replaced;
    }

    /** Whether no later notification can change this verdict. */
    boolean isSettled() {
      return isSettled;
    }

    /** Whether it is one of the two halves of a rename with RENAME_EXCHANGE. */
    boolean isExchange() {
      return isExchange;
    }
  }

  /**
   * The last notifications of a process: a rename, a change of a link count, or both in that order.
   *
   * @param counted the key of the inode whose link count has changed
   */
  private record Tail(@Nullable Verdict rename, @Nullable String counted) {}

  private final Predicate<String> isOld;
  private final Map<Integer, Tail> tails = new LruMap<>(MAX_PROCESSES);

  /** The names that have a backup, each after its directory's key. */
  private final Map<String, Boolean> backedUp = new LruMap<>(MAX_BACKUPS);

  /** The inodes whose link count has changed of late. */
  private final Map<String, Boolean> recounted = new LruMap<>(MAX_RECOUNTED);

  /** Since the kernel's queue was last empty: the inodes that have lost a name. */
  private final Set<String> unlinked = new HashSet<>();

  /** Since then: the processes that have linked an old file under a name that is no backup's. */
  private final Set<Integer> linkers = new HashSet<>();

  /** {@code isOld} says whether the inode with a key may be from before the watch. */
  Replacements(Predicate<String> isOld) {
    this.isOld = isOld;
  }

  /** Takes the next notification. Returns a verdict if it is a rename. */
  @Nullable Verdict take(Notification next) {
    Tail tail = tails.remove(next.pid());
    Verdict open = tail == null ? null : tail.rename();
    String counted = tail == null ? null : tail.counted();
    String key = next.object();
    if (next.directory() == null) {
      recounted.put(String.valueOf(key), true);
      boolean follows = open != null && counted == null && !unlinked.contains(key);
      if (!follows) {
        settle(open, counted != null);
      }
      tails.put(next.pid(), new Tail(follows ? open : null, key));
      return null;
    }
    boolean explains =
        key != null && key.equals(counted) && next.has(Notification.CREATE | Notification.DELETE);
    settle(open, counted != null && !explains);
    if (key != null && explains && next.has(Notification.CREATE) && isOld.test(key)) {
      linked(next);
    }
    if (key != null && next.has(Notification.DELETE)) {
      unlinked.add(key);
    }
    return next.has(Notification.RENAME) ? renamed(next, counted == null ? open : null) : null;
  }

  /** Whether an inode may have lost a name before the notification that is taken now. */
  boolean hasChangedLinks(@Nullable String key) {
    return recounted.containsKey(key);
  }

  /** The kernel's queue is empty, so nothing more is merged into the notifications so far. */
  void drained() {
    unlinked.clear();
    linkers.clear();
  }

  /** Lets a rename go whose process has stayed silent. */
  void giveUpOn(Verdict verdict) {
    Tail tail = tails.get(verdict.rename.pid());
    settle(verdict, tail != null && verdict.equals(tail.rename()) && tail.counted() != null);
  }

  private static void settle(@Nullable Verdict verdict, boolean hasReplaced) {
    if (verdict != null && !verdict.isSettled) {
      verdict.replaced = hasReplaced ? Boolean.TRUE : verdict.replaced;
      verdict.isSettled = true;
    }
  }

  private Verdict renamed(Notification rename, @Nullable Verdict previous) {
    boolean hasBackup = backedUp.remove(rename.newDirectory() + rename.newName()) != null;
    Verdict verdict =
        new Verdict(
            rename,
            hasBackup ? Boolean.TRUE : linkers.contains(rename.pid()) ? null : Boolean.FALSE);
    if (previous != null && !previous.isExchange && isOtherHalf(previous.rename, rename)) {
      previous.isExchange = true;
      verdict.isExchange = true;
      verdict.isSettled = true;
    }
    tails.put(rename.pid(), new Tail(verdict, null));
    return verdict;
  }

  /** Another inode can come back from where the first has just gone only in an exchange. */
  private static boolean isOtherHalf(Notification first, Notification second) {
    return (first.newDirectory() + first.newName()).equals(second.directory() + second.name())
        && (second.newDirectory() + second.newName()).equals(first.directory() + first.name())
        && first.object() != null
        && !first.object().equals(second.object());
  }

  private void linked(Notification link) {
    List<String> originals = originalsOf(link.name());
    originals.forEach(name -> backedUp.put(link.directory() + name, true));
    if (originals.isEmpty()) {
      linkers.add(link.pid());
    }
  }

  /**
   * The names that a link such as {@code f.dpkg-tmp}, {@code f-old}, {@code f-} or {@code f~} is a
   * backup of.
   */
  private static List<String> originalsOf(String name) {
    return Stream.of(".dpkg-tmp", "-old", ".old", ".bak", ".orig", "-", "~")
        .filter(name::endsWith)
        .map(suffix -> name.substring(0, name.length() - suffix.length()))
        .toList();
  }
}
