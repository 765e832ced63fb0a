package whofs.source.notify;

import java.util.Arrays;
import org.jspecify.annotations.Nullable;
import whofs.event.Effect;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.event.Ownership;
import whofs.event.Via;
import whofs.linux.Attributes;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.FullStat;
import whofs.linux.Io;
import whofs.linux.Notification;
import whofs.linux.Stat;
import whofs.source.notify.NotificationQueue.Queued;
import whofs.source.notify.tree.Dentry;
import whofs.source.notify.tree.Directory;
import whofs.source.notify.tree.FileSnapshot;
import whofs.source.notify.tree.KnownFile;

/** Stats a file after a notification, to learn what the notification omits, such as the growth. */
final class FileInspector {
  private static final int TAIL_BYTES = 64;

  private final Notifiers notifiers;
  private final RootDescriptors roots;
  private final boolean logsOpensAndReads;
  private final MountAbove above;

  /**
   * The result of a stat after a change. The stat may include later changes too, which only the
   * notifications drained after the stat can reveal.
   */
  interface Inspection {
    /**
     * Returns the change's effect, and saves the file's state as the baseline for the next change.
     */
    Effect conclude(NotificationQueue queue);
  }

  FileInspector(
      Notifiers notifiers, RootDescriptors roots, boolean logsOpensAndReads, MountAbove above) {
    this.notifiers = notifiers;
    this.roots = roots;
    this.logsOpensAndReads = logsOpensAndReads;
    this.above = above;
  }

  static Ownership ownershipOf(FullStat file) {
    return new Ownership(file.stat().mode(), file.stat().uid(), file.gid());
  }

  /**
   * Returns an O_PATH descriptor for the inode that a fanotify key identifies, even if it has been
   * renamed. Without such a key, opens whatever the dentry resolves to now.
   */
  Fd locate(Dentry dentry, @Nullable String key) throws ErrnoException {
    boolean hasFileHandle = key != null && notifiers.viaOf(key) == Via.FANOTIFY;
    try (Fd found = roots.locate(dentry)) {
      if (key == null
          || !hasFileHandle
          || key.equals(notifiers.keyOf(found, found.stat(), dentry))) {
        return found.share();
      }
    } catch (ErrnoException e) {
      if (key == null || !hasFileHandle || !e.isMissing()) {
        throw e;
      }
    }
    return notifiers.locate(key);
  }

  FileSnapshot snapshot(Fd located, FullStat status, Dentry dentry) {
    Stat stat = status.stat();
    long modified = status.modified().seconds() * 1_000_000_000 + status.modified().nanos();
    return new FileSnapshot(
        stat.device(),
        stat.inode(),
        stat.links(),
        stat.size(),
        status.allocated(),
        modified,
        ownershipOf(status),
        stat.isRegular() ? tailOf(located, stat.size(), dentry) : 0,
        above.changeCount(stat.inode()));
  }

  /**
   * Stats a file after a write, a change of attributes or a writer's close. Returns null if the
   * file cannot be found.
   */
  @Nullable Inspection inspect(Queued about, KnownFile file) {
    FileSnapshot before = file.snapshot();
    try (Fd located = locate(file.dentry(), file.key())) {
      FileSnapshot now = snapshot(located, FullStat.of(located), file.dentry());
      if (before == null || before.inode() != now.inode()) {
        return queue -> {
          file.setSnapshot(now);
          return Effect.NONE;
        };
      }
      boolean endIsIntact =
          !about.notification().has(Notification.MODIFY)
              || before.tail() == 0
              || before.size() > now.size()
              || tailOf(located, before.size(), file.dentry()) == before.tail();
      boolean hasHole = now.hasNewHoleSince(before) && Attributes.countsBlocksAtOnce(located);
      return new FileInspection(about, file, before, now, endIsIntact, hasHole);
    } catch (ErrnoException e) {
      return null;
    }
  }

  private record FileInspection(
      Queued about,
      KnownFile file,
      FileSnapshot before,
      FileSnapshot now,
      boolean endIsIntact,
      boolean hasNewHole)
      implements Inspection {
    @Override
    public Effect conclude(NotificationQueue queue) {
      boolean isWrite = about.notification().has(Notification.MODIFY);
      boolean isConcurrent = queue.holdsChangeAfter(about, true);
      if (isWrite && isConcurrent) {
        file.recordConcurrentWrite(queue.received(), System.nanoTime());
      }
      Effect effect =
          isWrite
              ? file.growthTo(now, endIsIntact, hasNewHole, about.number(), System.nanoTime())
                  .withSizeBefore(before.size())
              : Effect.NONE;
      file.setSnapshot(before.updated(now, isWrite, about.notification().has(Notification.ATTRIB)));
      return isConcurrent ? effect : withOwnership(effect, before.ownership(), now.ownership());
    }
  }

  /** Stats a directory after a change of its attributes. Returns null if it cannot be found. */
  @Nullable Inspection inspect(Queued about, Directory directory) {
    try (Fd located = locate(new Dentry(directory, ""), directory.key())) {
      Ownership now = ownershipOf(FullStat.of(located));
      return queue -> {
        Ownership before = directory.replaceOwnership(now);
        return queue.holdsChangeAfter(about, true)
            ? Effect.NONE
            : withOwnership(Effect.NONE, before, now);
      };
    } catch (ErrnoException e) {
      return null;
    }
  }

  /**
   * Returns the event for a new name. A notification does not give the file's type, so this stats
   * the file if it still exists.
   */
  Event.Builder describeNew(Dentry dentry, @Nullable String key, String path, boolean isDirectory) {
    try (Fd file = locate(dentry, key)) {
      Stat stat = file.stat();
      if (stat.isDirectory() == isDirectory) {
        return switch (stat.type()) {
          case Stat.S_IFDIR -> Event.of(Operation.MKDIR, path).mode(stat.mode() & ~Stat.S_IFMT);
          case Stat.S_IFLNK -> Event.of(Operation.SYMLINK, path).to(file.readLink(""));
          case Stat.S_IFREG -> Event.of(Operation.CREATE, path).mode(stat.mode());
          default -> Event.of(Operation.MKNOD, path).mode(stat.mode());
        };
      }
    } catch (ErrnoException e) {
      // Gone already.
    }
    return Event.of(isDirectory ? Operation.MKDIR : Operation.CREATE, path);
  }

  /** The path of a directory outside the watch, where it can be found. */
  @Nullable String pathOfUnwatched(String key) {
    try (Fd directory = notifiers.locate(key)) {
      // For a directory outside the bind mount that the handle was opened through, /proc/self/fd
      // gives a wrong path. So check the path.
      String path = directory.path();
      return Fd.CWD.stat(path).isSameFile(directory.stat()) ? path : null;
    } catch (ErrnoException e) {
      return null;
    }
  }

  boolean isGone(String key) {
    try (Fd real = notifiers.locate(key)) {
      return real.stat().links() == 0;
    } catch (ErrnoException e) {
      return true;
    }
  }

  /** Whether the dentry currently resolves to the inode with this key. */
  boolean isAt(Dentry dentry, String key) {
    try (Fd found = roots.locate(dentry)) {
      return key.equals(notifiers.keyOf(found, found.stat(), dentry));
    } catch (ErrnoException e) {
      return false;
    }
  }

  /**
   * Adds the old and new mode and owner to the effect, if they differ. Equal values prove nothing,
   * since both stats may have come after the change.
   */
  private static Effect withOwnership(Effect effect, @Nullable Ownership before, Ownership after) {
    return before == null || before.equals(after) ? effect : effect.withOwnership(before, after);
  }

  /**
   * Hashes the last bytes before {@code end}, which distinguishes a rewrite from an append. Only a
   * file that the user named is read, and only where the read would not itself be logged. Returns 0
   * if nothing was read.
   */
  private int tailOf(Fd located, long end, Dentry dentry) {
    if (end == 0
        || !dentry.isNamed()
        || !above.budget().mayReadFiles()
        || (logsOpensAndReads && notifiers.viaOf(dentry.directory().key()) == Via.INOTIFY)) {
      return 0;
    }
    try (Fd file = located.reopenNoatime()) {
      Io.seek(file, Math.max(0, end - TAIL_BYTES), Io.SEEK_SET);
      return Arrays.hashCode(Io.readAll(file, (int) Math.min(end, TAIL_BYTES))) | 1;
    } catch (ErrnoException e) {
      return 0;
    }
  }
}
