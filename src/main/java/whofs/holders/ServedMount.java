package whofs.holders;

import whofs.linux.Posix;
import whofs.process.ProcessStatus;

/**
 * A mount and the server behind it. A draining mount keeps the path that it had.
 *
 * @param device the device number of the mount
 * @param treeFd the server's descriptor on the real directory
 */
public record ServedMount(String path, long device, int pid, int treeFd) {
  /**
   * Whether the server's own file accesses may be hidden. A server acts only for its callers. But
   * any user can run a program that replies as a server does, so only root's and this user's
   * servers are trusted.
   */
  public static boolean isTrusted(int pid) {
    ProcessStatus status = ProcessStatus.of(pid);
    return status != null && (status.realUid() == 0 || status.realUid() == Posix.uid());
  }
}
