package whofs.linux;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.List;

/**
 * A fanotify group that reports directory file handles and entry names (FAN_REPORT_DFID_NAME). The
 * group asks for no permission events, so it can never block a process. An inode is identified by a
 * key: the bytes of its filesystem id and its {@code struct file_handle}, as a Latin-1 string.
 */
public final class Fanotify {
  public static final int MARK_INODE = 0;
  public static final int MARK_MOUNT = 0x10;
  public static final int MARK_FILESYSTEM = 0x100;
  public static final int EVENT_ON_CHILD = 0x08000000;

  private static final int CLOEXEC_NONBLOCK = 0x3;
  private static final int REPORT_PIDFD = 0x80;
  private static final int REPORT_FID_DFID_NAME = 0xE00;
  private static final int REPORT_TARGET_FID = 0x1000;
  private static final int MARK_ADD = 0x1;
  private static final int MARK_REMOVE = 0x2;
  private static final int MARK_IGNORED_SURV_MODIFY = 0x60;

  // struct fanotify_event_metadata
  private static final int METADATA_LEN = 6;
  private static final int MASK = 8;
  private static final int PID = 20;

  // struct fanotify_event_info_fid, which holds a struct file_handle
  private static final int INFO_LEN = 2;
  private static final int INFO_BODY = 4;
  private static final int FSID_SIZE = 8;
  private static final int HANDLE_HEADER_SIZE = 8;

  private static final int AT_HANDLE_FID = 0x200;
  private static final int INFO_FID = 1;
  private static final int INFO_DFID_NAME = 2;
  private static final int INFO_PIDFD = 4;
  private static final int INFO_OLD_DFID_NAME = 10;
  private static final int INFO_NEW_DFID_NAME = 12;

  private static final int BUFFER_SIZE = 32 * 1024;
  private static final int MAX_NOTIFICATION_SIZE = 2048;

  private final Fd fd;
  private final boolean reportsTargets;
  private final boolean forOneFilesystem;
  private final long buffer = Memory.allocate(BUFFER_SIZE);

  private Fanotify(int flags, boolean forOneFilesystem) throws ErrnoException {
    this.forOneFilesystem = forOneFilesystem;
    this.fd = init(REPORT_FID_DFID_NAME | flags);
    this.reportsTargets = (flags & REPORT_TARGET_FID) != 0;
  }

  /**
   * Throws unless this process has CAP_SYS_ADMIN. Without that capability, a group that reports
   * file handles would start and then hide every pid, whereas fanotify_init(2) refuses the plain
   * group that is tried here.
   */
  public static void requirePrivilege() throws ErrnoException {
    init(0).close();
  }

  private static Fd init(int flags) throws ErrnoException {
    return new Fd(Syscall.FANOTIFY_INIT.call(CLOEXEC_NONBLOCK | flags, Flags.O_RDONLY));
  }

  /**
   * Creates a group, leaving out first FAN_REPORT_TARGET_FID and then FAN_REPORT_PIDFD if the
   * kernel rejects them. Fails before Linux 5.9. With {@code forOneFilesystem}, the filesystem id
   * in every key is 0.
   */
  public static Fanotify open(boolean withPidfds, boolean forOneFilesystem) throws ErrnoException {
    int pidfds = withPidfds ? REPORT_PIDFD : 0;
    for (int flags : new int[] {REPORT_TARGET_FID | pidfds, pidfds}) {
      try {
        return new Fanotify(flags, forOneFilesystem);
      } catch (ErrnoException e) {
        if (!e.is(Errno.EINVAL)) {
          throw e;
        }
      }
    }
    return new Fanotify(0, forOneFilesystem);
  }

  public Fd fd() {
    return fd;
  }

  /**
   * Whether the group has FAN_REPORT_TARGET_FID (Linux 5.17). If so, a rename is a single event,
   * and an event on a directory entry also identifies the entry's inode.
   */
  public boolean reportsTargets() {
    return reportsTargets;
  }

  public void mark(Fd file, int scope, int mask) throws ErrnoException {
    change(MARK_ADD | scope, file, mask);
  }

  public void ignore(Fd file, int scope, int mask) throws ErrnoException {
    change(MARK_ADD | MARK_IGNORED_SURV_MODIFY | scope, file, mask);
  }

  public void stopIgnoring(Fd file, int scope, int mask) throws ErrnoException {
    change(MARK_REMOVE | MARK_IGNORED_SURV_MODIFY | scope, file, mask);
  }

  private void change(int flags, Fd file, int mask) throws ErrnoException {
    Syscall.FANOTIFY_MARK.call(
        fd.number(), flags, mask, Flags.AT_FDCWD, Scratch.path(file.procPath()));
  }

  /** Returns the key under which notifications name this file. */
  public static String keyOf(Fd file, long filesystemId) throws ErrnoException {
    long key = Scratch.struct();
    long handle = key + FSID_SIZE;
    long mountId = handle + HANDLE_HEADER_SIZE + FileHandle.MAX_HANDLE_SIZE;
    Memory.putLong(key, filesystemId);
    Memory.putInt(handle, FileHandle.MAX_HANDLE_SIZE);
    long empty = Scratch.path("");
    if (Syscall.NAME_TO_HANDLE_AT.attempt(
            file.number(), empty, handle, mountId, Flags.AT_EMPTY_PATH | AT_HANDLE_FID)
        < 0) {
      Syscall.NAME_TO_HANDLE_AT.call(file.number(), empty, handle, mountId, Flags.AT_EMPTY_PATH);
    }
    return keyAt(key);
  }

  public long filesystemIdOf(Fd file) throws ErrnoException {
    return forOneFilesystem ? 0 : Attributes.filesystemId(file);
  }

  public static long filesystemIdIn(String key) {
    return ByteBuffer.wrap(key.getBytes(ISO_8859_1)).order(ByteOrder.LITTLE_ENDIAN).getLong();
  }

  /** Opens the inode of a key with O_PATH, given any open file on the same filesystem. */
  public static Fd locate(String key, Fd sameFilesystem) throws ErrnoException {
    byte[] bytes = key.getBytes(ISO_8859_1);
    Memory.putBytes(Scratch.struct(), bytes, FSID_SIZE, bytes.length - FSID_SIZE);
    return FileHandle.locate(Scratch.struct(), sameFilesystem);
  }

  /** Reads one buffer of notifications into the list. Returns false if none were queued. */
  public boolean read(List<Notification> into) {
    return readBuffer(into) > 0;
  }

  /** As {@link #read}, but returns false if the buffer had room for all that was queued. */
  public boolean readsAFullBuffer(List<Notification> into) {
    return readBuffer(into) > BUFFER_SIZE - MAX_NOTIFICATION_SIZE;
  }

  private long readBuffer(List<Notification> into) {
    long length = Io.tryRead(fd, buffer, BUFFER_SIZE);
    for (long event = buffer; event < buffer + length; event += Memory.getInt(event)) {
      into.add(parse(event));
    }
    return length;
  }

  private Notification parse(long event) {
    String directory = null;
    String name = "";
    String object = null;
    String newDirectory = null;
    String newName = "";
    int pidfd = Notification.PIDFD_NOT_ASKED;
    long end = event + Memory.getInt(event);
    for (long info = event + Memory.getShort(event + METADATA_LEN);
        info < end;
        info += Memory.getShort(info + INFO_LEN)) {
      long body = info + INFO_BODY;
      if (forOneFilesystem && Memory.getByte(info) != INFO_PIDFD) {
        Memory.putLong(body, 0);
      }
      switch (Memory.getByte(info)) {
        case INFO_FID -> object = keyAt(body);
        case INFO_PIDFD -> pidfd = Memory.getInt(body);
        case INFO_DFID_NAME, INFO_OLD_DFID_NAME -> {
          directory = keyAt(body);
          name = Memory.getString(body + directory.length());
        }
        case INFO_NEW_DFID_NAME -> {
          newDirectory = keyAt(body);
          newName = Memory.getString(body + newDirectory.length());
        }
        default -> {}
      }
    }
    int pid = Memory.getInt(event + PID);
    return new Notification(
        Memory.getInt(event + MASK),
        directory,
        name.equals(".") ? "" : name,
        object,
        newDirectory,
        newName,
        pid,
        pidfd,
        pid);
  }

  private static String keyAt(long address) {
    int size = FSID_SIZE + HANDLE_HEADER_SIZE + Memory.getInt(address + FSID_SIZE);
    return new String(Memory.getBytes(address, size), ISO_8859_1);
  }
}
