package whofs.cli;

import java.util.List;
import whofs.linux.ErrnoException;
import whofs.linux.Io;

/**
 * Recovers the exact bytes of the arguments, which Java decodes with loss if they are not UTF-8.
 */
final class Arguments {
  private Arguments() {}

  static List<String> exact(String[] decoded) throws ErrnoException {
    if (String.join("", decoded).chars().allMatch(c -> c < 0x80)) {
      return List.of(decoded);
    }
    List<String> all = List.of(Io.readFile("/proc/self/cmdline").split("\0", -1));
    int end = all.size() - 1;
    return all.subList(end - decoded.length, end);
  }
}
