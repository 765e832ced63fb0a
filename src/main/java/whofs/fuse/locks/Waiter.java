package whofs.fuse.locks;

import org.jspecify.annotations.Nullable;
import whofs.fuse.wire.Device;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Interrupter;

/** A request for a lock that is answered when it gets it, or when its caller gets a signal. */
final class Waiter {
  final long unique;
  private final Attempt attempt;
  private final Runnable whenOver;

  volatile boolean interrupted;

  /** Set while a thread waits for it in the kernel. */
  volatile @Nullable Interrupter thread;

  /** Takes the lock, or throws EAGAIN. */
  interface Attempt {
    void run(boolean wait) throws ErrnoException;
  }

  Waiter(long unique, Attempt attempt, Runnable whenOver) {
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
