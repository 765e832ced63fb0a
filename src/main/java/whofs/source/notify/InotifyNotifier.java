package whofs.source.notify;

import static whofs.linux.Notification.ATTRIB;
import static whofs.linux.Notification.IS_DIRECTORY;

import java.util.List;
import org.jspecify.annotations.Nullable;
import whofs.error.UserError;
import whofs.event.Via;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Inotify;
import whofs.linux.Notification;
import whofs.linux.Stat;
import whofs.source.EventSink;

/** One inotify instance. inotify needs no privilege, but reports no pid. */
final class InotifyNotifier implements Notifier {
  private final Inotify inotify;
  private final EventSink sink;

  private final int uses;

  InotifyNotifier(boolean logsOpensAndReads, EventSink sink) {
    this.uses = logsOpensAndReads ? Masks.USES : 0;
    this.sink = sink;
    try {
      this.inotify = new Inotify();
    } catch (ErrnoException e) {
      throw UserError.failed(
          "cannot start inotify: "
              + e.getMessage()
              + "; raise the sysctl fs.inotify.max_user_instances");
    }
  }

  @Override
  public Via via() {
    return Via.INOTIFY;
  }

  @Override
  public Fd fd() {
    return inotify.fd();
  }

  @Override
  public String watch(Fd file, Stat stat, String path) throws ErrnoException {
    // A watch on a file omits IN_ATTRIB, which every link(2) and unlink(2) would also raise.
    int mask =
        stat.isDirectory()
            ? uses | Masks.CONTENT | Masks.NAMES | Masks.MOVES
            : (uses | Masks.CONTENT) & ~ATTRIB;
    try {
      return inotify.watch(file, mask | Notification.DELETE_SELF);
    } catch (ErrnoException e) {
      if (e.is(Errno.ENOSPC)) {
        Notifier.warnOutOf(sink, "inotify watches", "fs.inotify.max_user_watches", path);
      }
      throw e;
    }
  }

  @Override
  public void unwatch(String key) {
    inotify.unwatch(key);
  }

  @Override
  public boolean read(List<Notification> into) {
    int first = into.size();
    boolean any = inotify.read(into);
    // Drop opens and reads of directories: without a pid, whofs's own walk of the tree looks like
    // any other process's listing.
    into.subList(first, into.size())
        .removeIf(each -> each.has(IS_DIRECTORY) && each.has(Masks.USES));
    return any;
  }

  @Override
  public void unwanted(Notification write) {
    if (write.object() != null) {
      inotify.unwatch(write.object());
    }
  }

  @Override
  public @Nullable String keyOf(Fd file, Stat stat) {
    return null;
  }

  @Override
  public String queueLimit() {
    return "fs.inotify.max_queued_events";
  }
}
