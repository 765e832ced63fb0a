package whofs.it.support;

import java.util.Arrays;
import java.util.List;
import java.util.stream.Collectors;

/** Numeric credentials. They need no account. */
public record User(int uid, int gid, List<Integer> groups) {
  public static final User ROOT = new User(0, 0, List.of());
  public static final User FIRST = new User(61001, 62001, List.of());
  public static final User SECOND = new User(61002, 62002, List.of());

  public User withGroups(int... supplementary) {
    return new User(uid, gid, Arrays.stream(supplementary).boxed().toList());
  }

  /** As chown takes it and {@code stat -c %u:%g} prints it. */
  public String owner() {
    return uid + ":" + gid;
  }

  /** The words that run a command as this user. */
  public List<String> prefix() {
    if (equals(ROOT)) {
      return List.of();
    }
    String list = groups.stream().map(String::valueOf).collect(Collectors.joining(","));
    String supplementary = groups.isEmpty() ? "--clear-groups" : "--groups=" + list;
    return List.of("setpriv", "--reuid=" + uid, "--regid=" + gid, supplementary, "--");
  }
}
