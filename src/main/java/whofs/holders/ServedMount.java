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
   * Whether its own use of files may be left out. It acts only for its callers; but any user can
   * run something that answers as a server does, so that holds only for root's and one's own.
   */
  public boolean isTrusted() {
    ProcessStatus status = ProcessStatus.of(pid);
    return status != null && (status.realUid() == 0 || status.realUid() == Posix.uid());
  }
}
