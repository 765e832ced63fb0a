package whofs.linux;

import java.util.List;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * Looks up users and groups in the C library. jnr-posix is avoided because loading it would double
 * the time that a small report takes. The C library returns each entry in a static buffer, so the
 * methods are synchronized.
 */
public final class Users {
  // struct passwd
  private static final int PW_NAME = 0;
  private static final int PW_UID = 16;
  private static final int PW_GID = 20;
  private static final int PW_DIR = 32;

  // struct group
  private static final int GR_NAME = 0;

  private static final long GETPWUID = NativeFunction.inLibc("getpwuid");
  private static final long GETPWNAM = NativeFunction.inLibc("getpwnam");
  private static final long GETGRGID = NativeFunction.inLibc("getgrgid");

  private Users() {}

  public static synchronized @Nullable String name(long uid) {
    return text(lookUp(GETPWUID, uid), PW_NAME);
  }

  public static synchronized @Nullable String home(long uid) {
    return text(lookUp(GETPWUID, uid), PW_DIR);
  }

  public static synchronized @Nullable Long uidOf(String name) {
    try {
      long entry = lookUp(GETPWNAM, Scratch.path(name));
      return entry == 0 ? null : Memory.getUnsignedInt(entry + PW_UID);
    } catch (ErrnoException e) {
      // No user has so long a name.
      return null;
    }
  }

  /** A user's own group; null if the user has no entry. */
  public static synchronized @Nullable Long gidOf(long uid) {
    long entry = lookUp(GETPWUID, uid);
    return entry == 0 ? null : Memory.getUnsignedInt(entry + PW_GID);
  }

  /** The groups that a login gives a user. */
  public static synchronized List<Integer> groupsOf(String name, long gid) throws ErrnoException {
    int room = Scratch.DATA_SIZE / Integer.BYTES;
    long count = Scratch.struct();
    Memory.putInt(count, room);
    NativeFunction.call(
        NativeFunction.inLibc("getgrouplist"), Scratch.path(name), gid, Scratch.data(), count);
    return IntStream.range(0, Math.min(room, Memory.getInt(count)))
        .mapToObj(i -> Memory.getInt(Scratch.data() + (long) i * Integer.BYTES))
        .toList();
  }

  public static synchronized @Nullable String groupName(long gid) {
    return text(lookUp(GETGRGID, gid), GR_NAME);
  }

  private static long lookUp(long function, long key) {
    return NativeFunction.call(function, key, 0, 0, 0);
  }

  private static @Nullable String text(long entry, int field) {
    return entry == 0 ? null : Memory.getString(Memory.getLong(entry + field));
  }
}
