package whofs.linux;

import java.io.IOException;

/**
 * A failed system call. The exception records no stack trace, since failures are routine in a
 * filesystem.
 */
public final class ErrnoException extends IOException {
  private static final long serialVersionUID = 1L;

  private final int errno;

  public ErrnoException(int errno) {
    this.errno = errno;
  }

  public int errno() {
    return errno;
  }

  public boolean is(int candidate) {
    return errno == candidate;
  }

  public boolean isPermissionDenied() {
    return errno == Errno.EACCES || errno == Errno.EPERM;
  }

  public boolean isLackOfSpace() {
    return errno == Errno.ENOSPC || errno == Errno.EDQUOT;
  }

  /**
   * Whether a path does not exist, or one of its components is no longer the expected kind of file.
   */
  public boolean isMissing() {
    return errno == Errno.ENOENT || errno == Errno.ENOTDIR || errno == Errno.ELOOP;
  }

  @Override
  public String getMessage() {
    return Errno.strerror(errno);
  }

  @Override
  public synchronized Throwable fillInStackTrace() {
    return this;
  }
}
