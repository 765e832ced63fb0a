package whofs.source.ebpf;

import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import whofs.event.Effect;
import whofs.event.Event;
import whofs.event.OpenFlag;
import whofs.event.Operation;
import whofs.event.Ownership;
import whofs.event.RenameFlag;
import whofs.linux.Errno;
import whofs.linux.Stat;
import whofs.text.PathNames;

/** Converts a record from the kernel into events, once its paths have been resolved. */
final class Decoder {
  /** An asynchronous call has been queued, and its result is not known. */
  private static final int EIOCBQUEUED = 529;

  private static final int ERESTARTSYS = 512;

  // struct iattr's ia_valid
  private static final int ATTR_MODE = 1;
  private static final int ATTR_UID = 2;
  private static final int ATTR_GID = 4;
  private static final int ATTR_SIZE = 8;
  private static final int ATTR_TIMES = 16 | 32;

  private static final int MAY_WRITE = 2;
  private static final int MAY_READ = 4;

  private Decoder() {}

  static List<Event.Builder> decode(TraceRecord record, String path, @Nullable String other) {
    List<Event.Builder> events =
        record.kind() == TraceRecord.Kind.SETATTR
            ? changes(record, path)
            : List.of(single(record, path, other));
    if (record.kind() == TraceRecord.Kind.RENAME
        && other != null
        && record.result() == 0
        && RenameFlag.RENAME_EXCHANGE.in(record.flags())) {
      events = List.of(events.get(0), single(record, other, path));
    }
    int errno = (int) -record.result();
    boolean isDirectory =
        record.kind() != TraceRecord.Kind.REFUSED_OPEN && record.has(TraceRecord.DIRECTORY);
    for (Event.Builder event : events) {
      event.result(
          record.result() >= 0 || errno == EIOCBQUEUED
              ? Event.OK
              : Errno.name(errno >= ERESTARTSYS ? Errno.EINTR : errno));
      event.tookMicros(microsOf(record.took()));
      if (isDirectory) {
        event.directory(true);
      }
    }
    return events;
  }

  /** Converts the kernel's duration of a call. */
  static long microsOf(long nanos) {
    return nanos == 0 ? Event.UNKNOWN : nanos / 1000;
  }

  /** Returns the path that a call was about, given the place that its record names. */
  static String wholePath(TraceRecord record, String reached) {
    if (record.has(TraceRecord.ABSENT)) {
      // A ".." after a missing name leads nowhere, so the path ends before it.
      return PathNames.resolve(reached, record.text().replaceFirst("(?s)(^|/)\\.\\.(/.*)?$", ""));
    }
    return record.kind() == TraceRecord.Kind.REFUSED_OPEN
        ? pathOfRefused(record, reached)
        : reached;
  }

  /**
   * Returns the path of the file whose open was refused. {@code deniedAt} is the path of the inode
   * that inode_permission() rejected. If that inode is a parent directory, the rest of the path is
   * rebuilt from the text that the caller passed to open(2).
   */
  static String pathOfRefused(TraceRecord record, String deniedAt) {
    if (!record.has(TraceRecord.DIRECTORY) || (record.size() & MAY_READ) != 0) {
      return deniedAt;
    }
    String given = "/" + record.text();
    if ((record.size() & MAY_WRITE) != 0) {
      return PathNames.join(deniedAt, PathNames.name(given));
    }
    String step = "/" + PathNames.name(deniedAt) + "/";
    int at =
        given.startsWith("/" + deniedAt + "/")
            ? deniedAt.length() + 2 - step.length()
            : given.indexOf(step);
    // If the caller's text does not name the directory, the lookup began there or reached it
    // through a symlink.
    return PathNames.resolve(
        deniedAt,
        at >= 0
            ? "." + given.substring(at + step.length() - 1)
            : record.text().startsWith("/") ? PathNames.name(given) : record.text());
  }

  private static Event.Builder single(TraceRecord record, String path, @Nullable String other) {
    boolean isDirectory = record.has(TraceRecord.DIRECTORY);
    int mode = record.after().mode();
    return switch (record.kind()) {
      case READ -> transfer(Operation.READ, record, path);
      case WRITE ->
          transfer(Operation.WRITE, record, path)
              .effect(
                  (record.has(TraceRecord.APPENDED) ? Effect.APPEND : Effect.NONE)
                      .withDeleted(record.has(TraceRecord.DELETED)));
      case STORE -> Event.of(Operation.WRITE, path);
      case OPEN ->
          isDirectory
              ? Event.of(Operation.OPENDIR, path)
              : Event.of(Operation.OPEN, path).flags(record.flags() & OpenFlag.ALL);
      case CREATE ->
          Event.of(Operation.CREATE, path).flags(record.flags() & OpenFlag.ALL).mode(mode);
      case REFUSED_OPEN ->
          Event.of(
                  !isDirectory
                      ? Operation.OPEN
                      : (record.size() & MAY_READ) != 0
                          ? Operation.OPENDIR
                          : (record.size() & MAY_WRITE) != 0 ? Operation.CREATE : Operation.OPEN,
                  path)
              .flags(record.flags() & OpenFlag.ALL);
      case FAILED_OPEN ->
          Event.of(
                  record.has(TraceRecord.ABSENT) && OpenFlag.O_CREAT.in(record.flags())
                      ? Operation.CREATE
                      : Operation.OPEN,
                  path)
              .flags(record.flags() & OpenFlag.ALL);
      case MISSING_NAME, DEVICE_CONTROL -> Event.of(Operation.GETATTR, path);
      case STATFS -> Event.of(Operation.STATFS, path);
      case SYNC -> Event.of(isDirectory ? Operation.FSYNCDIR : Operation.FSYNC, path);
      case RELEASE ->
          Event.of(isDirectory ? Operation.RELEASEDIR : Operation.RELEASE, path)
              .writable(record.has(TraceRecord.WRITABLE));
      case READDIR -> Event.of(Operation.READDIR, path).directory(true);
      case FALLOCATE ->
          Event.of(Operation.FALLOCATE, path)
              .size(record.size())
              .offset(record.offset())
              .effect(
                  record.result() == 0
                      ? Effect.ofAllocation(record.allocated(), record.size())
                      : Effect.NONE);
      case FILE_FLAGS -> Event.of(Operation.SETATTR, path);
      case SETXATTR -> Event.of(Operation.SETXATTR, path).attribute(record.text());
      case REMOVEXATTR -> Event.of(Operation.REMOVEXATTR, path).attribute(record.text());
      case MKDIR -> Event.of(Operation.MKDIR, path).mode(mode & ~Stat.S_IFMT).directory(true);
      case MKNOD ->
          (mode & Stat.S_IFMT) == 0 || (mode & Stat.S_IFMT) == Stat.S_IFREG
              ? Event.of(Operation.CREATE, path).mode(mode | Stat.S_IFREG)
              : Event.of(Operation.MKNOD, path).mode(mode);
      case SYMLINK -> Event.of(Operation.SYMLINK, path).to(record.text());
      case LINK -> Event.of(Operation.LINK, path).to(other);
      case UNLINK -> Event.of(Operation.UNLINK, path);
      case RMDIR -> Event.of(Operation.RMDIR, path).directory(true);
      case RENAME ->
          Event.of(Operation.RENAME, path)
              .to(other)
              .flags(RenameFlag.toLog(record.flags()))
              .effect(Effect.NONE.withReplaced(record.has(TraceRecord.REPLACED)));
      case SETATTR, CGROUP, FORK, EXEC, EXIT, PIPE_READER, PIPE_WRITER, TEXT, DATAGRAM, SENT ->
          throw new IllegalArgumentException(record.kind().name());
    };
  }

  private static Event.Builder transfer(Operation op, TraceRecord record, String path) {
    Event.Builder event = Event.of(op, path);
    return record.result() == -EIOCBQUEUED
        ? event
        : event
            .offset(record.offset())
            .requested(record.size())
            .size(Math.max(record.result(), Event.UNKNOWN));
  }

  /**
   * Returns an event for each attribute that a notify_change() call set. One call can set several,
   * as it does for an NFS server.
   */
  private static List<Event.Builder> changes(TraceRecord record, String path) {
    int valid = record.flags();
    Ownership after = record.after();
    Effect effect =
        record.result() == 0 ? Effect.NONE.withOwnership(record.before(), after) : Effect.NONE;
    List<Event.Builder> events = new ArrayList<>();
    if ((valid & ATTR_MODE) != 0) {
      events.add(Event.of(Operation.CHMOD, path).mode(after.mode()).effect(effect));
    }
    if ((valid & (ATTR_UID | ATTR_GID)) != 0) {
      events.add(
          Event.of(Operation.CHOWN, path)
              .owner((valid & ATTR_UID) == 0 ? Event.UNKNOWN : after.owner())
              .group((valid & ATTR_GID) == 0 ? Event.UNKNOWN : after.group())
              .effect(effect));
    }
    if ((valid & ATTR_SIZE) != 0) {
      events.add(Event.of(Operation.TRUNCATE, path).size(record.size()));
    } else if ((valid & ATTR_TIMES) != 0) {
      events.add(Event.of(Operation.UTIMENS, path));
    }
    return events.isEmpty() ? List.of(Event.of(Operation.SETATTR, path).effect(effect)) : events;
  }
}
