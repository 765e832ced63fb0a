package whofs.cli;

import java.io.File;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Pattern;
import whofs.linux.ErrnoException;
import whofs.linux.Io;

/** Recovers the arguments as they were meant, from what the shell and Java have made of them. */
final class Arguments {
  private static final Pattern OPEN_LIST =
      Pattern.compile("--(?:(?:exclude-)?(?:op|pid|uid|comm|under)|unit|auid)[= ].*,");

  private Arguments() {}

  /**
   * Mends a list that the shell has cut at a space, as in {@code --op write, unlink}. A script may
   * end its list with a comma, so what could be the PATH or an option stays apart.
   */
  static List<String> withListsJoined(List<String> given) {
    List<String> args = new ArrayList<>();
    for (String word : given) {
      if (endsInOpenList(args) && word.matches("\\w[^/]*") && !new File(word).exists()) {
        args.set(args.size() - 1, args.get(args.size() - 1) + word);
      } else {
        args.add(word);
      }
    }
    return args;
  }

  private static boolean endsInOpenList(List<String> args) {
    int size = args.size();
    return size > 0
        && args.get(size - 1).endsWith(",")
        && !args.contains("--")
        && (OPEN_LIST.matcher(args.get(size - 1)).matches()
            || (size > 1
                && OPEN_LIST.matcher(args.get(size - 2) + " " + args.get(size - 1)).matches()));
  }

  /** Java decodes the arguments with loss if they are not UTF-8. */
  static List<String> exact(String[] decoded) throws ErrnoException {
    if (String.join("", decoded).chars().allMatch(c -> c < 0x80)) {
      return List.of(decoded);
    }
    List<String> all = List.of(Io.readFile("/proc/self/cmdline").split("\0", -1));
    int end = all.size() - 1;
    return all.subList(end - decoded.length, end);
  }
}
