package whofs.holders;

import org.jspecify.annotations.Nullable;
import whofs.event.Event;
import whofs.process.Proc;
import whofs.process.ProcessStatus;
import whofs.text.Escapes;

/**
 * One reference from a process to a file, such as a descriptor or a mapping.
 *
 * @param fd a descriptor's number, {@code cwd}, {@code root}, {@code exe}, {@code mmap} or {@code
 *     inotify}
 * @param access {@code r}, {@code w}, {@code rw} or {@link #NO_ACCESS}
 * @param type the S_IFMT bits
 * @param locked whether a lock is held through this descriptor
 * @param device the device number of the filesystem that the file is held through, which may be a
 *     whofs mount
 * @param item what /proc shows of it; null if it is no open file
 */
public record Holder(
    String path,
    int pid,
    @Nullable String comm,
    long uid,
    String fd,
    String access,
    boolean deleted,
    int type,
    boolean locked,
    long device,
    @Nullable OpenItem item) {
  public static final String INOTIFY = "inotify";

  /** The access of a descriptor that was opened with O_PATH, and so can neither read nor write. */
  public static final String NO_ACCESS = "path";

  static Holder of(OpenItem item, String path, boolean deleted) {
    ProcessStatus status = ProcessStatus.of(item.pid());
    int pid = status == null ? item.pid() : Integer.parseInt(Proc.field(status.text(), "Tgid"));
    return new Holder(
        path,
        pid,
        Proc.comm(pid),
        status == null ? Event.UNKNOWN : status.uid(),
        item.role(),
        item.access(),
        deleted,
        item.stat().type(),
        !item.locks().isEmpty(),
        item.stat().device(),
        item);
  }

  static Holder watching(String path, int pid, long device) {
    ProcessStatus status = ProcessStatus.of(pid);
    long uid = status == null ? Event.UNKNOWN : status.uid();
    return new Holder(path, pid, Proc.comm(pid), uid, INOTIFY, "r", false, 0, false, device, null);
  }

  /** The process as a message names it, escaped. */
  public String process() {
    return process(comm, pid);
  }

  static String process(@Nullable String comm, int pid) {
    return Escapes.escapeOrUnknown(comm) + ", pid " + pid;
  }

  public String fileAndProcess() {
    return Escapes.escape(path) + " (" + process() + ")";
  }

  public boolean isWriter() {
    return access.endsWith("w");
  }
}
