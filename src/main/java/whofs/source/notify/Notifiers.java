package whofs.source.notify;

import static whofs.text.Escapes.escape;

import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import whofs.event.Via;
import whofs.linux.Attributes;
import whofs.linux.Epoll;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Fanotify;
import whofs.linux.Fd;
import whofs.linux.FullStat;
import whofs.linux.MountTable;
import whofs.linux.Notification;
import whofs.linux.Stat;
import whofs.source.EventSink;
import whofs.source.Scope;
import whofs.source.notify.tree.Dentry;

/**
 * All the notifiers of one source. Most filesystems share one fanotify group, whose keys tell them
 * apart by fsid. A filesystem whose fsid cannot serve for that gets a group of its own: btrfs,
 * where each subvolume has its own fsid, overlayfs, or a block-level copy of another filesystem.
 * Where fanotify fails, inotify may stand in. This class prefixes each key with one character, the
 * index of its notifier.
 */
final class Notifiers {
  private static final Set<String> NEED_OWN_GROUP = Set.of("btrfs", "overlay");

  private final MountAbove above;
  private final Scope scope;
  private final boolean withPidfds;
  private final boolean mayUseInotify;
  private final EventSink sink;
  private final List<Notifier> all = new CopyOnWriteArrayList<>();
  private final Map<Long, Notifier> byDevice = new HashMap<>();
  private final Map<Long, Notifier> ownGroupsByMountDevice = new HashMap<>();
  private final Map<Long, Long> mountDevicesById = new HashMap<>();
  private MountTable mounts = MountTable.own();
  private @Nullable Epoll epoll;
  private @Nullable Notifier inotify;

  Notifiers(
      boolean mayUseInotify, boolean withPidfds, Scope scope, MountAbove above, EventSink sink)
      throws ErrnoException {
    this.mayUseInotify = mayUseInotify;
    this.withPidfds = withPidfds;
    this.scope = scope;
    this.above = above;
    this.sink = sink;
  }

  /** Opens the first notifier. */
  void open(Via via) throws ErrnoException {
    if (via == Via.INOTIFY) {
      inotify();
    } else {
      newGroup(false);
    }
  }

  Fd fd() {
    return epoll == null ? all.get(0).fd() : epoll.fd();
  }

  String watch(Fd file, Stat stat, String path) throws ErrnoException {
    Notifier notifier = notifierFor(file, stat, path);
    try {
      return keyFrom(notifier, notifier.watch(file, stat, path));
    } catch (ErrnoException e) {
      if (!mayUseInotify
          || notifier.via() == Via.INOTIFY
          || !(e.is(Errno.EXDEV) || e.is(Errno.ENODEV) || e.is(Errno.EOPNOTSUPP))) {
        throw e;
      }
      sink.warnOnce(
          "inotify",
          "fanotify cannot watch the filesystem of "
              + escape(path)
              + " ("
              + e.getMessage()
              + "), so there this uses inotify, which cannot know who acts");
      byDevice.put(stat.device(), inotify());
      return watch(file, stat, path);
    }
  }

  @Nullable String keyOf(Fd file, Stat stat, Dentry dentry) throws ErrnoException {
    Notifier notifier = of(dentry.directory().key());
    String key = notifier.keyOf(file, stat);
    return key == null ? null : keyFrom(notifier, key);
  }

  boolean read(List<Notification> into) {
    boolean any = false;
    for (Notifier notifier : all) {
      int first = into.size();
      any |= notifier.read(into);
      for (int i = first; i < into.size(); i++) {
        into.set(i, into.get(i).withKeys(key -> key == null ? null : keyFrom(notifier, key)));
      }
    }
    return any;
  }

  Via viaOf(Notification notification) {
    String key =
        notification.directory() != null
            ? notification.directory()
            : notification.object() != null ? notification.object() : notification.newDirectory();
    return (key == null ? all.get(0) : of(key)).via();
  }

  Via viaOf(String key) {
    return of(key).via();
  }

  String queueLimit() {
    return all.stream().map(Notifier::queueLimit).distinct().collect(Collectors.joining(" or "));
  }

  void unwatch(String key) {
    of(key).unwatch(key.substring(1));
  }

  boolean coversNewDirectories(String key) {
    return of(key).coversNewDirectories(key.substring(1));
  }

  boolean coversAllEvents(String key) {
    return of(key).coversAllEvents(key.substring(1));
  }

  Fd locate(String key) throws ErrnoException {
    return of(key).locate(key.substring(1));
  }

  void unwanted(Notification write) {
    if (write.object() != null) {
      of(write.object()).unwanted(write.withKeys(key -> key == null ? null : key.substring(1)));
    }
  }

  boolean isIgnored(@Nullable String key) {
    return key != null && of(key).isIgnored(key.substring(1));
  }

  /** As {@link Notifier#stopIgnoring}. */
  boolean stopIgnoring(@Nullable String key, String path, FullStat.Time arrived) {
    return key != null
        ? of(key).stopIgnoring(key.substring(1), path, arrived)
        : all.stream().filter(each -> each.stopIgnoring(null, path, arrived)).count() > 0;
  }

  void mountsChanged() {
    byDevice.clear();
    mountDevicesById.clear();
    all.forEach(Notifier::forgetFilesystems);
  }

  void close() {
    all.forEach(notifier -> notifier.fd().close());
  }

  private Notifier notifierFor(Fd file, Stat stat, String path) throws ErrnoException {
    Notifier notifier =
        all.get(0) instanceof FanotifyNotifier ? byDevice.get(stat.device()) : all.get(0);
    if (notifier == null) {
      // The filesystem may have been mounted a moment ago.
      mounts = MountTable.own();
      MountTable.Mount mount = mounts.mountOf(file, path);
      long device = mount == null ? stat.device() : mount.device();
      long id = Attributes.filesystemId(file);
      // fanotify does not let a filesystem without a stable fsid, such as FUSE, share a group with
      // another filesystem.
      boolean shares =
          (mount == null
                  || !(NEED_OWN_GROUP.contains(mount.type()) || mount.type().startsWith("fuse")))
              && id != 0
              && mountDevicesById.computeIfAbsent(id, unused -> device) == device;
      notifier = shares ? all.get(0) : ownGroupsByMountDevice.get(device);
      if (notifier == null) {
        notifier = newGroup(true);
        ownGroupsByMountDevice.put(device, notifier);
      }
      byDevice.put(stat.device(), notifier);
    }
    return notifier;
  }

  private Notifier newGroup(boolean forOneFilesystem) throws ErrnoException {
    FanotifyNotifier group =
        new FanotifyNotifier(
            Fanotify.open(withPidfds, forOneFilesystem), scope, above, () -> mounts, sink);
    add(group);
    return group;
  }

  private Notifier inotify() throws ErrnoException {
    if (inotify == null) {
      inotify = new InotifyNotifier(scope.wantsUses(), sink);
      add(inotify);
    }
    return inotify;
  }

  void add(Notifier notifier) throws ErrnoException {
    if (all.size() == 1) {
      epoll = new Epoll();
      epoll.add(all.get(0).fd());
    }
    if (epoll != null) {
      epoll.add(notifier.fd());
    }
    all.add(notifier);
  }

  private Notifier of(String key) {
    return all.get(key.charAt(0));
  }

  private String keyFrom(Notifier notifier, String own) {
    return String.valueOf((char) all.indexOf(notifier)).concat(own);
  }
}
