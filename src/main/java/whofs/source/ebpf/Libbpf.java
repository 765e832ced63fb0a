package whofs.source.ebpf;

import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import whofs.linux.Memory;
import whofs.linux.NativeFunction;
import whofs.text.Names;

/** The functions of libbpf, by name. Those that return an int give the errno negated. */
final class Libbpf {
  static final String LIBRARY = "libbpf.so.1";

  private static final Map<String, Long> FUNCTIONS = new ConcurrentHashMap<>();

  private Libbpf() {}

  /** An argument is a number or a string. */
  static long call(String function, Object... arguments) {
    long[] words = new long[4];
    for (int i = 0; i < arguments.length; i++) {
      words[i] =
          arguments[i] instanceof String text
              ? copyOf(Names.encode(text))
              : ((Number) arguments[i]).longValue();
    }
    long result =
        NativeFunction.call(
            FUNCTIONS.computeIfAbsent(function, name -> NativeFunction.find(LIBRARY, name)),
            words[0],
            words[1],
            words[2],
            words[3]);
    for (int i = 0; i < arguments.length; i++) {
      if (arguments[i] instanceof String) {
        Memory.free(words[i]);
      }
    }
    return result;
  }

  static int callInt(String function, Object... arguments) {
    return (int) call(function, arguments);
  }

  /** In native memory, with a NUL after it. */
  static long copyOf(byte[] bytes) {
    long copy = Memory.allocate(bytes.length + 1L);
    Memory.putString(copy, bytes);
    return copy;
  }
}
