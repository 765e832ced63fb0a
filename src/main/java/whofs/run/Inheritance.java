package whofs.run;

import java.util.Base64;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import whofs.error.UserError;
import whofs.text.Names;

/**
 * What the user's shell handed to whofs, and the command is to get. The launcher saves it, since
 * its own shell and then Java change all of it.
 *
 * @param environment each entry is NAME=VALUE
 * @param ignoredSignals with signal 1 as the lowest bit, as in /proc/PID/status
 */
record Inheritance(
    List<String> environment, Set<Integer> descriptors, long ignoredSignals, long blockedSignals) {
  static Inheritance fromLauncher() {
    String descriptors = System.getProperty("whofs.descriptors");
    if (descriptors == null) {
      throw UserError.usage("put -- before the COMMAND, as in 'whofs run -- make'");
    }
    // One variable can hold only 128 kB, so the environment comes in parts.
    StringBuilder encoded = new StringBuilder();
    for (int part = 0; System.getenv("WHOFS_ENVIRON_" + part) != null; part++) {
      encoded.append(System.getenv("WHOFS_ENVIRON_" + part));
    }
    String entries = Names.decode(Base64.getDecoder().decode(encoded.toString()));
    return new Inheritance(
        itemsIn(entries, "\0").toList(),
        itemsIn(descriptors, ",").map(Integer::valueOf).collect(Collectors.toSet()),
        Long.parseUnsignedLong(System.getProperty("whofs.SigIgn"), 16),
        Long.parseUnsignedLong(System.getProperty("whofs.SigBlk"), 16));
  }

  static long bitOf(int signal) {
    return 1L << (signal - 1);
  }

  boolean ignores(int signal) {
    return (ignoredSignals & bitOf(signal)) != 0;
  }

  private static Stream<String> itemsIn(String text, String separator) {
    return Stream.of(text.split(separator, -1)).filter(item -> !item.isEmpty());
  }
}
