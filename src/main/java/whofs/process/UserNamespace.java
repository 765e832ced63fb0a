package whofs.process;

import java.util.Objects;
import org.jspecify.annotations.Nullable;
import whofs.linux.Posix;

/**
 * The user namespace of a thread that is in another one than whofs. Its capabilities hold only for
 * the ids that it maps.
 */
public record UserNamespace(String uidMap, String gidMap) {
  private static final @Nullable String OWN = Proc.link(Posix.pid(), "ns/user");

  /** Returns null if the thread is in whofs's own. One that has gone maps nothing. */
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
