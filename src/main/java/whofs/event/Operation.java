package whofs.event;

import java.util.Arrays;
import java.util.Locale;
import java.util.Map;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** What was done. Its label is the JSON {@code op} and the name that {@code --op} takes. */
public enum Operation {
  GETATTR,
  ACCESS,
  READLINK,
  OPENDIR,
  READDIR,
  RELEASEDIR,
  MKNOD,
  CREATE,
  MKDIR,
  UNLINK,
  RMDIR,
  SYMLINK,
  RENAME,
  LINK,
  CHMOD,
  CHOWN,
  TRUNCATE,
  UTIMENS,
  /** A change by chattr, or any change of attributes where the source does not say which. */
  SETATTR,
  OPEN,
  READ,
  WRITE,
  FLUSH,
  FSYNC,
  FSYNCDIR,
  RELEASE,
  STATFS,
  SETXATTR,
  GETXATTR,
  LISTXATTR,
  REMOVEXATTR,
  FALLOCATE,
  /** A gap in the log. */
  LOST;

  private static final Map<String, Operation> BY_LABEL =
      Arrays.stream(values()).collect(Collectors.toMap(Operation::label, op -> op));

  private final String label = name().toLowerCase(Locale.ROOT);

  public String label() {
    return label;
  }

  public static @Nullable Operation ofLabel(String label) {
    return BY_LABEL.get(label);
  }
}
