package whofs.fuse.locks;

import java.util.Arrays;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import whofs.backing.Actor;
import whofs.fuse.locks.LockedFile.Owner;
import whofs.fuse.locks.Waiters.Waiter;
import whofs.fuse.nodes.Handle;
import whofs.fuse.nodes.OpenInode;
import whofs.fuse.wire.Device;
import whofs.fuse.wire.LockRequest;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.FileLock;
import whofs.linux.FileLocks;
import whofs.linux.Io;
import whofs.linux.LockRange;
import whofs.text.Names;

/**
 * The file locks of one mount. A flock(2) lock is taken on its handle's real descriptor. A
 * byte-range lock is taken on a separate description for each {@link Owner}, and ends when the
 * owner closes any descriptor of the file.
 */
public final class Locks {

  private final Waiters waiters;
  private final Deadlocks deadlocks = new Deadlocks();

  /** Keyed by {@link OpenInode}, so an entry lasts only while the node has a handle. */
  private final Map<OpenInode, LockedFile> files = new ConcurrentHashMap<>();

  public Locks(Device device) {
    this.waiters = new Waiters(device);
  }

  public void start() {
    waiters.start();
  }

  public FileLocks.Conflict conflictWith(Handle handle, LockRequest request) throws ErrnoException {
    return fileOf(handle).conflictWith(handle, request);
  }

  /**
   * Takes or frees a lock. Returns false if the caller must wait: the reply is then sent later,
   * when the lock is taken or the caller is interrupted.
   */
  public boolean lock(Actor actor, long unique, Handle handle, LockRequest request)
      throws ErrnoException {
    try {
      if (request.isFlock()) {
        handle.markFlocked();
        FileLocks.lockWhole(handle.file().fd(), request.range().type(), false);
      } else {
        fileOf(handle).lock(actor, handle, request);
      }
      return true;
    } catch (ErrnoException e) {
      if (!request.waits() || !e.is(Errno.EAGAIN)) {
        throw e;
      }
    }
    waiters.add(
        request.isFlock()
            ? waitForFlock(unique, handle, request)
            : waitForRange(actor, unique, handle, request));
    return false;
  }

  /** The answer to {@link FileLock#LIST_LOCKS}. */
  public byte[] listFor(Handle handle) throws ErrnoException {
    StringBuilder lines = new StringBuilder();
    FileLock.listedIn(Io.readFile("/proc/self/fdinfo/" + handle.file().fd().number()))
        .forEach(lock -> lines.append(FileLock.line(lock.kind(), lock.isWrite(), 0)));
    LockedFile file = files.get(handle.openInode());
    byte[] bytes = Names.encode(lines + (file == null ? "" : file.listFor(handle)));
    return Arrays.copyOf(bytes, Math.min(bytes.length, FileLock.MAX_LISTING));
  }

  public void interrupt(long unique) {
    waiters.interrupt(unique);
  }

  /** Frees an owner's byte-range locks on the file, because the owner has closed a descriptor. */
  public void closed(Handle handle, long owner) {
    LockedFile file = files.get(handle.openInode());
    if (file != null) {
      file.closedBy(owner);
    }
  }

  /**
   * Frees a released handle's locks at once, since its real descriptor may stay open for a while.
   */
  public void released(Handle handle, boolean lastOfNode) {
    if (handle.isFlocked()) {
      try {
        FileLocks.lockWhole(handle.file().fd(), LockRange.F_UNLCK, false);
      } catch (ErrnoException e) {
        // The close that follows frees the lock too.
      }
    }
    LockedFile file = lastOfNode ? files.remove(handle.openInode()) : files.get(handle.openInode());
    if (file != null) {
      file.released(handle);
    }
  }

  private LockedFile fileOf(Handle handle) {
    return files.computeIfAbsent(handle.openInode(), unused -> new LockedFile());
  }

  private static Waiter waitForFlock(long unique, Handle handle, LockRequest request) {
    Fd file = handle.file().fd().share();
    Waiter.Attempt attempt = wait -> FileLocks.lockWhole(file, request.range().type(), wait);
    return new Waiter(unique, Waiter.LockKey.of(handle, request), attempt, file::close);
  }

  private Waiter waitForRange(Actor actor, long unique, Handle handle, LockRequest request)
      throws ErrnoException {
    LockedFile file = fileOf(handle);
    Owner owner = file.beginWait(actor, handle, request);
    Deadlocks.Wait recorded = new Deadlocks.Wait(unique, file, request);
    Runnable end =
        () -> {
          deadlocks.remove(recorded);
          file.endWait(owner);
        };
    try {
      if (owner.pid != 0) {
        if (FileLocks.conflictWith(handle.file().fd(), request.range()).pid() == owner.pid) {
          // The process holds that lock itself, through a descriptor from outside the mount.
          throw new ErrnoException(Errno.EDEADLK);
        }
        deadlocks.add(recorded);
      }
    } catch (ErrnoException e) {
      end.run();
      throw e;
    }
    Waiter.Attempt attempt = wait -> file.attempt(owner, handle, request.range(), wait);
    return new Waiter(unique, Waiter.LockKey.of(handle, request), attempt, end);
  }
}
