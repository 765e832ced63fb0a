package whofs.holders;

import org.jspecify.annotations.Nullable;
import whofs.text.Escapes;

/**
 * One way in which a process holds one file.
 *
 * @param fd a descriptor's number, {@code cwd}, {@code root}, {@code exe} or {@code mmap}
 * @param access {@code r}, {@code w} or {@code rw}
 * @param type the S_IFMT bits
 * @param locked whether a lock is held through this descriptor
 * @param device that of the filesystem it is held through, which may be a whofs mount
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
    long device) {
  /** The process as a message names it, escaped. */
  public String process() {
    return (comm == null ? "?" : Escapes.escape(comm)) + ", pid " + pid;
  }

  public String fileAndProcess() {
    return Escapes.escape(path) + " (" + process() + ")";
  }

  public boolean isWriter() {
    return access.endsWith("w");
  }
}
