package whofs.linux;

import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/**
 * One event from fanotify or inotify, which use the same mask bits. A key is an opaque identifier
 * of an inode; see {@link Fanotify} and {@link Inotify}.
 *
 * @param directory the key of the directory that holds {@code name}
 * @param name empty if the notification is about the directory itself
 * @param object the key of the file itself, where the kernel reports it
 * @param newDirectory with {@code newName}, the destination of a rename
 * @param pid 0 if unknown
 * @param pidfd negative if there is none; whoever reads the notification closes the pidfd
 * @param cookie equal in the MOVED_FROM and MOVED_TO halves of one rename. fanotify has no cookie,
 *     so the pid stands in.
 */
public record Notification(
    int mask,
    @Nullable String directory,
    String name,
    @Nullable String object,
    @Nullable String newDirectory,
    String newName,
    int pid,
    int pidfd,
    int cookie) {
  public static final int ACCESS = 0x1;
  public static final int MODIFY = 0x2;
  public static final int ATTRIB = 0x4;
  public static final int CLOSE_WRITE = 0x8;
  public static final int CLOSE_NOWRITE = 0x10;
  public static final int OPEN = 0x20;
  public static final int MOVED_FROM = 0x40;
  public static final int MOVED_TO = 0x80;
  public static final int CREATE = 0x100;
  public static final int DELETE = 0x200;
  public static final int DELETE_SELF = 0x400;
  public static final int OPEN_EXEC = 0x1000;
  public static final int OVERFLOW = 0x4000;
  public static final int RENAME = 0x10000000;
  public static final int IS_DIRECTORY = 0x40000000;

  /**
   * The value of {@code pidfd} if the group does not use FAN_REPORT_PIDFD. Other negative values
   * mean that the process has gone.
   */
  public static final int PIDFD_NOT_ASKED = Integer.MIN_VALUE;

  /** Creates a notification with no process and no rename destination. */
  public static Notification of(
      int mask, @Nullable String directory, String name, @Nullable String object, int cookie) {
    return new Notification(mask, directory, name, object, null, "", 0, PIDFD_NOT_ASKED, cookie);
  }

  public boolean has(int bits) {
    return (mask & bits) != 0;
  }

  /** Returns a copy with {@code change} applied to each of the three keys. */
  public Notification withKeys(UnaryOperator<@Nullable String> change) {
    return new Notification(
        mask,
        change.apply(directory),
        name,
        change.apply(object),
        change.apply(newDirectory),
        newName,
        pid,
        pidfd,
        cookie);
  }

  /**
   * Combines this MOVED_FROM with its MOVED_TO into one RENAME. If {@code arrival} is null, the
   * destination is unknown.
   */
  public Notification renamedTo(@Nullable Notification arrival) {
    return new Notification(
        RENAME | (mask & IS_DIRECTORY),
        directory,
        name,
        object,
        arrival == null ? null : arrival.directory,
        arrival == null ? "" : arrival.name,
        pid,
        pidfd,
        cookie);
  }
}
