package whofs.process;

import java.util.Objects;
import org.jspecify.annotations.Nullable;
import whofs.linux.Posix;

/**
 * The id maps of a user namespace other than whofs's own. A thread's capabilities there apply only
 * to files whose owner and group the namespace maps.
 */
public record UserNamespace(String uidMap, String gidMap) {
  private static final @Nullable String OWN = Proc.link(Posix.pid(), "ns/user");

  /**
   * Returns a thread's user namespace, or null if it is whofs's own. A thread that has gone gets
   * empty maps.
   */
  public static @Nullable UserNamespace foreignOf(int tid) {
    if (Objects.equals(OWN, Proc.link(tid, "ns/user"))) {
      return null;
    }
    return new UserNamespace(
        Objects.requireNonNullElse(Proc.read(tid, "uid_map"), ""),
        Objects.requireNonNullElse(Proc.read(tid, "gid_map"), ""));
  }

  public boolean maps(long uid, long gid) {
    return contains(uidMap, uid) && contains(gidMap, gid);
  }

  /** A line has the first id inside, the first outside, and a count. */
  private static boolean contains(String map, long id) {
    return map.lines()
        .map(line -> line.strip().split(" +", -1))
        .anyMatch(
            range -> {
              long first = Long.parseLong(range[1]);
              return id >= first && id < first + Long.parseLong(range[2]);
            });
  }
}
