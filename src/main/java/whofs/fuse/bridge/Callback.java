package whofs.fuse.bridge;

import static whofs.fuse.bridge.Parameter.ARGUMENT;
import static whofs.fuse.bridge.Parameter.ATTRIBUTE;
import static whofs.fuse.bridge.Parameter.BUFFER;
import static whofs.fuse.bridge.Parameter.COMMAND;
import static whofs.fuse.bridge.Parameter.DEVICE;
import static whofs.fuse.bridge.Parameter.FILE_INFO;
import static whofs.fuse.bridge.Parameter.FILLER;
import static whofs.fuse.bridge.Parameter.FLAGS;
import static whofs.fuse.bridge.Parameter.GID;
import static whofs.fuse.bridge.Parameter.MODE;
import static whofs.fuse.bridge.Parameter.NEW_PATH;
import static whofs.fuse.bridge.Parameter.OFFSET;
import static whofs.fuse.bridge.Parameter.PATH;
import static whofs.fuse.bridge.Parameter.SIZE;
import static whofs.fuse.bridge.Parameter.TARGET;
import static whofs.fuse.bridge.Parameter.UID;

/**
 * The members of {@code struct fuse_operations} that whofs fills: their positions in it, and their
 * parameters.
 */
@SuppressWarnings("ImmutableEnumChecker") // The array is never written.
enum Callback {
  GETATTR(0, PATH),
  READLINK(1, PATH, BUFFER, SIZE),
  MKNOD(3, PATH, MODE, DEVICE),
  MKDIR(4, PATH, MODE),
  UNLINK(5, PATH),
  RMDIR(6, PATH),
  SYMLINK(7, TARGET, PATH),
  RENAME(8, PATH, NEW_PATH),
  LINK(9, PATH, NEW_PATH),
  CHMOD(10, PATH, MODE),
  CHOWN(11, PATH, UID, GID),
  TRUNCATE(12, PATH, SIZE),
  OPEN(14, PATH, FILE_INFO),
  READ(15, PATH, BUFFER, SIZE, OFFSET, FILE_INFO),
  WRITE(16, PATH, BUFFER, SIZE, OFFSET, FILE_INFO),
  STATFS(17, PATH, BUFFER),
  FLUSH(18, PATH, FILE_INFO),
  RELEASE(19, PATH, FILE_INFO),
  FSYNC(20, PATH, FLAGS, FILE_INFO),
  SETXATTR(21, PATH, ATTRIBUTE, BUFFER, SIZE, FLAGS),
  GETXATTR(22, PATH, ATTRIBUTE, BUFFER, SIZE),
  LISTXATTR(23, PATH, BUFFER, SIZE),
  REMOVEXATTR(24, PATH, ATTRIBUTE),
  OPENDIR(25, PATH, FILE_INFO),
  READDIR(26, PATH, BUFFER, FILLER, OFFSET, FILE_INFO),
  RELEASEDIR(27, PATH, FILE_INFO),
  FSYNCDIR(28, PATH, FLAGS, FILE_INFO),
  CREATE(32, PATH, MODE, FILE_INFO),
  FTRUNCATE(33, PATH, SIZE, FILE_INFO),
  FGETATTR(34, PATH, BUFFER, FILE_INFO),
  UTIMENS(36, PATH, BUFFER),
  IOCTL(39, PATH, COMMAND, ARGUMENT, FILE_INFO, FLAGS, BUFFER),
  FALLOCATE(44, PATH, MODE, OFFSET, SIZE, FILE_INFO);

  private final int position;
  private final Parameter[] parameters;

  Callback(int position, Parameter... parameters) {
    this.position = position;
    this.parameters = parameters;
  }

  long offset() {
    return (long) position * Long.BYTES;
  }

  int positionOf(Parameter parameter) {
    for (int i = 0; i < parameters.length; i++) {
      if (parameters[i] == parameter) {
        return i;
      }
    }
    throw new IllegalArgumentException(this + " has no " + parameter);
  }
}
