package whofs.fuse.locks;

import org.jspecify.annotations.Nullable;
import whofs.fuse.nodes.Handle;
import whofs.fuse.nodes.OpenInode;
import whofs.fuse.wire.Device;
import whofs.fuse.wire.LockRequest;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Interrupter;
import whofs.linux.LockRange;

/** A request for a lock that is answered when it gets it, or when its caller gets a signal. */
final class Waiter {
  final long unique;
  final Wanted wanted;
  private final Attempt attempt;
  private final Runnable whenOver;

  volatile boolean interrupted;

  /** Set while a thread waits for it in the kernel. */
  volatile @Nullable Interrupter thread;

  /** Whether some thread is trying to finish it. {@link Waiters} guards it. */
  boolean claimed;

  /** A lock, whoever is to own it. */
  record Wanted(OpenInode file, LockRange range, boolean isFlock) {
    static Wanted of(Handle handle, LockRequest request) {
      return new Wanted(handle.openInode(), request.range(), request.isFlock());
    }
  }

  /** Takes the lock, or throws EAGAIN. */
  interface Attempt {
    void run(boolean wait) throws ErrnoException;
  }

  Waiter(long unique, Wanted wanted, Attempt attempt, Runnable whenOver) {
    this.wanted = wanted;
    this.unique = unique;
    this.attempt = attempt;
    this.whenOver = whenOver;
  }

  /**
   * Returns whether the caller has been answered. On EINTR the kernel restarts the call if it
   * should.
   */
  boolean tryToFinish(Device device, boolean wait) {
    int errno = Errno.EINTR;
    try {
      if (!interrupted) {
        attempt.run(wait);
        errno = 0;
      }
    } catch (ErrnoException e) {
      if (e.is(Errno.EAGAIN)) {
        return false;
      }
      errno = e.errno();
    }
    whenOver.run();
    device.answer(unique, errno);
    return true;
  }
}
