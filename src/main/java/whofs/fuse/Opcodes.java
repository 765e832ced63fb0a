package whofs.fuse;

/** The kinds of request that whofs tells apart, from {@code enum fuse_opcode} in linux/fuse.h. */
final class Opcodes {
  static final int LOOKUP = 1;
  static final int FORGET = 2;
  static final int GETATTR = 3;

  static final int SYMLINK = 6;
  static final int MKNOD = 8;
  static final int MKDIR = 9;
  static final int UNLINK = 10;
  static final int RMDIR = 11;
  static final int RENAME = 12;
  static final int LINK = 13;
  static final int READ = 15;
  static final int WRITE = 16;
  static final int RELEASE = 18;
  static final int INTERRUPT = 36;
  static final int CREATE = 35;
  static final int BATCH_FORGET = 42;
  static final int RENAME2 = 45;
  static final int LSEEK = 46;

  /** Above every opcode that a filesystem gets. */
  static final int LIMIT = 64;

  private Opcodes() {}

  /** Whether the request is about a name in a directory, and its reply introduces a node. */
  static boolean yieldsEntry(int opcode) {
    return switch (opcode) {
      case LOOKUP, SYMLINK, MKNOD, MKDIR, LINK, CREATE -> true;
      default -> false;
    };
  }

  static boolean removesName(int opcode) {
    return opcode == UNLINK || opcode == RMDIR || opcode == RENAME || opcode == RENAME2;
  }
}
