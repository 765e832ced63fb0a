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

import java.util.Locale;
import jnr.ffi.BaseStruct;
import ru.serce.jnrfuse.struct.FuseOperations;

/**
 * The members of {@code struct fuse_operations} that whofs fills, by their names in it, and their
 * parameters.
 */
@SuppressWarnings("ImmutableEnumChecker") // The array is never written.
enum Callback {
  GETATTR(PATH),
  READLINK(PATH, BUFFER, SIZE),
  MKNOD(PATH, MODE, DEVICE),
  MKDIR(PATH, MODE),
  UNLINK(PATH),
  RMDIR(PATH),
  SYMLINK(TARGET, PATH),
  RENAME(PATH, NEW_PATH),
  LINK(PATH, NEW_PATH),
  CHMOD(PATH, MODE),
  CHOWN(PATH, UID, GID),
  TRUNCATE(PATH, SIZE),
  OPEN(PATH, FILE_INFO),
  READ(PATH, BUFFER, SIZE, OFFSET, FILE_INFO),
  WRITE(PATH, BUFFER, SIZE, OFFSET, FILE_INFO),
  STATFS(PATH, BUFFER),
  FLUSH(PATH, FILE_INFO),
  RELEASE(PATH, FILE_INFO),
  FSYNC(PATH, FLAGS, FILE_INFO),
  SETXATTR(PATH, ATTRIBUTE, BUFFER, SIZE, FLAGS),
  GETXATTR(PATH, ATTRIBUTE, BUFFER, SIZE),
  LISTXATTR(PATH, BUFFER, SIZE),
  REMOVEXATTR(PATH, ATTRIBUTE),
  OPENDIR(PATH, FILE_INFO),
  READDIR(PATH, BUFFER, FILLER, OFFSET, FILE_INFO),
  RELEASEDIR(PATH, FILE_INFO),
  FSYNCDIR(PATH, FLAGS, FILE_INFO),
  CREATE(PATH, MODE, FILE_INFO),
  FTRUNCATE(PATH, SIZE, FILE_INFO),
  FGETATTR(PATH, BUFFER, FILE_INFO),
  UTIMENS(PATH, BUFFER),
  IOCTL(PATH, COMMAND, ARGUMENT, FILE_INFO, FLAGS, BUFFER),
  FALLOCATE(PATH, MODE, OFFSET, SIZE, FILE_INFO);

  private final Parameter[] parameters;

  Callback(Parameter... parameters) {
    this.parameters = parameters;
  }

  /** Where jnr-fuse's struct has the member of this name. */
  long offsetIn(FuseOperations table) {
    try {
      Object member = FuseOperations.class.getField(name().toLowerCase(Locale.ROOT)).get(table);
      return ((BaseStruct.Func<?>) member).offset();
    } catch (ReflectiveOperationException e) {
      throw new LinkageError("jnr-fuse has no callback for " + this, e);
    }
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
