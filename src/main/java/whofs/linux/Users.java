package whofs.linux;

import org.jspecify.annotations.Nullable;

/** Users' names without jnr-posix: loading that would double the time that a small report takes. */
public final class Users {
  // struct passwd
  private static final int PW_NAME = 0;

  private Users() {}

  /** Only for a command with one thread: the result lies in a buffer that {@link Posix} shares. */
  public static @Nullable String name(long uid) {
    long passwd = NativeFunction.call(NativeFunction.inLibc("getpwuid"), uid, 0, 0, 0);
    return passwd == 0 ? null : Memory.getString(Memory.getLong(passwd + PW_NAME));
  }
}
