package whofs.fuse;

/** The members of {@code struct fuse_operations} that whofs fills, with their positions in it. */
enum Callback {
  GETATTR(0),
  READLINK(1),
  MKNOD(3),
  MKDIR(4),
  UNLINK(5),
  RMDIR(6),
  SYMLINK(7),
  RENAME(8),
  LINK(9),
  CHMOD(10),
  CHOWN(11),
  TRUNCATE(12),
  OPEN(14),
  READ(15),
  WRITE(16),
  STATFS(17),
  FLUSH(18),
  RELEASE(19),
  FSYNC(20),
  SETXATTR(21),
  GETXATTR(22),
  LISTXATTR(23),
  REMOVEXATTR(24),
  OPENDIR(25),
  READDIR(26),
  RELEASEDIR(27),
  FSYNCDIR(28),
  ACCESS(31),
  CREATE(32),
  FTRUNCATE(33),
  FGETATTR(34),
  UTIMENS(36),
  FALLOCATE(44);

  private final int position;

  Callback(int position) {
    this.position = position;
  }

  long offset() {
    return (long) position * Long.BYTES;
  }
}
