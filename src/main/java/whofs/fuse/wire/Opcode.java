package whofs.fuse.wire;

import java.util.Arrays;

/** The kinds of request that whofs serves, from {@code enum fuse_opcode} in linux/fuse.h. */
public enum Opcode {
  LOOKUP(1),
  FORGET(2),
  GETATTR(3),
  SETATTR(4),
  READLINK(5),
  SYMLINK(6),
  MKNOD(8),
  MKDIR(9),
  UNLINK(10),
  RMDIR(11),
  RENAME(12),
  LINK(13),
  OPEN(14),
  READ(15),
  WRITE(16),
  STATFS(17),
  RELEASE(18),
  FSYNC(20),
  SETXATTR(21),
  GETXATTR(22),
  LISTXATTR(23),
  REMOVEXATTR(24),
  FLUSH(25),
  OPENDIR(27),
  READDIR(28),
  RELEASEDIR(29),
  FSYNCDIR(30),
  GETLK(31),
  SETLK(32),
  SETLKW(33),
  CREATE(35),
  INTERRUPT(36),
  IOCTL(39),
  BATCH_FORGET(42),
  FALLOCATE(43),
  RENAME2(45),
  LSEEK(46),
  TMPFILE(51),
  STATX(52),
  /** A lookup of ".", by which the kernel turns a file handle into a node. */
  LOOKUP_SELF(1),
  /** A lookup of "..". */
  LOOKUP_PARENT(1),
  /** Any other request. The kernel stops sending an opcode after one ENOSYS. */
  UNSUPPORTED(0);

  private static final Opcode[] BY_NUMBER = new Opcode[64];

  private final int number;

  static {
    Arrays.fill(BY_NUMBER, UNSUPPORTED);
    for (Opcode opcode : values()) {
      if (BY_NUMBER[opcode.number] == UNSUPPORTED) {
        BY_NUMBER[opcode.number] = opcode;
      }
    }
  }

  Opcode(int number) {
    this.number = number;
  }

  static Opcode numbered(int number) {
    return number >= 0 && number < BY_NUMBER.length ? BY_NUMBER[number] : UNSUPPORTED;
  }

  int number() {
    return number;
  }

  /** Whether such a request always changes a directory, or a file that others can reach. */
  public boolean changes() {
    return switch (this) {
      case SETATTR, SYMLINK, MKNOD, MKDIR, UNLINK, RMDIR, RENAME, RENAME2, LINK, CREATE -> true;
      case WRITE, FALLOCATE, SETXATTR, REMOVEXATTR -> true;
      default -> false;
    };
  }

  public boolean isRelease() {
    return this == RELEASE || this == RELEASEDIR;
  }

  public boolean isForget() {
    return this == FORGET || this == BATCH_FORGET;
  }

  /** Whether its body starts with the id of a second node. */
  boolean hasSecondNode() {
    return this == RENAME || this == RENAME2 || this == LINK;
  }
}
