package whofs.source.ebpf;

import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import whofs.linux.Memory;
import whofs.linux.NativeFunction;
import whofs.text.Names;

/** Calls libbpf's functions by name. Those that return an int report failure as -errno. */
final class Libbpf {
  static final String LIBRARY = "libbpf.so.1";

  private static final Map<String, Long> FUNCTIONS = new ConcurrentHashMap<>();

  private Libbpf() {}

  /** Calls a function with up to four arguments, each a number or a string. */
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

  /** Copies the bytes to native memory, adds a NUL, and returns the address. */
  static long copyOf(byte[] bytes) {
    long copy = Memory.allocate(bytes.length + 1L);
    Memory.putString(copy, bytes);
    return copy;
  }
}
