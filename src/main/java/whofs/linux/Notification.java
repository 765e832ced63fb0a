package whofs.linux;

import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/**
 * What fanotify or inotify reports. Both use the same bits. A key is an opaque name for an inode.
 *
 * @param directory the key of the directory that holds {@code name}
 * @param name empty if the notification is about the directory itself
 * @param object the key of the file itself, where the kernel tells it
 * @param newDirectory with {@code newName}, where a rename led
 * @param pid 0 if unknown
 * @param pidfd negative if there is none; whoever reads the notification closes it
 * @param cookie the same in the two halves of one move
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

  /** The pidfd of a group that asks for none. Other negative values mean the process has gone. */
  public static final int PIDFD_NOT_ASKED = Integer.MIN_VALUE;

  /** One that says no more than a name in a directory. */
  public static Notification of(
      int mask, @Nullable String directory, String name, @Nullable String object, int cookie) {
    return new Notification(mask, directory, name, object, null, "", 0, PIDFD_NOT_ASKED, cookie);
  }

  public boolean has(int bits) {
    return (mask & bits) != 0;
  }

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

  /** This half of a move and the one that follows it, as one rename. */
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
