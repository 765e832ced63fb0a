package whofs.linux;

import com.kenai.jffi.CallContext;
import com.kenai.jffi.CallingConvention;
import com.kenai.jffi.Closure;
import com.kenai.jffi.ClosureManager;
import com.kenai.jffi.Invoker;
import com.kenai.jffi.Library;
import com.kenai.jffi.Type;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.IntToLongFunction;
import org.jspecify.annotations.Nullable;

/**
 * Calls between Java and C functions of up to six integer or pointer arguments. Both supported
 * architectures pass such arguments in registers, so one signature fits every function. The class
 * uses jffi, jnr-ffi's native layer, directly, which needs no generated classes and converts
 * nothing.
 */
public final class NativeFunction {
  private static final Invoker INVOKER = Invoker.getInstance();
  private static final CallContext SIGNATURE = signature();
  private static final List<Closure.Handle> CALLBACKS = new ArrayList<>();

  /**
   * Keeps each library loaded. jffi closes a library once its Library object is garbage collected,
   * even if the address of one of its functions is still in use.
   */
  private static final Map<String, Library> LIBRARIES = new ConcurrentHashMap<>();

  /** Java code that C calls. Only the low half of an argument that C declares as int is valid. */
  public interface Callback {
    long call(IntToLongFunction arguments);
  }

  private record Frame(Closure.Buffer buffer) implements IntToLongFunction {
    @Override
    public long applyAsLong(int position) {
      return buffer.getLong(position);
    }
  }

  private NativeFunction() {}

  private static CallContext signature() {
    Type[] parameters = new Type[6];
    Arrays.fill(parameters, Type.SINT64);
    return CallContext.getCallContext(Type.SINT64, parameters, CallingConvention.DEFAULT, true);
  }

  public static boolean isInstalled(String library) {
    return load(library) != null;
  }

  public static long find(String library, String symbol) {
    Library loaded = load(library);
    long address = loaded == null ? 0 : loaded.getSymbolAddress(symbol);
    if (address == 0) {
      throw new UnsatisfiedLinkError(library + " has no " + symbol);
    }
    return address;
  }

  private static @Nullable Library load(String library) {
    return LIBRARIES.computeIfAbsent(
        library, name -> Library.getCachedInstance(name, Library.LAZY | Library.GLOBAL));
  }

  static long inLibc(String symbol) {
    return find("libc.so.6", symbol);
  }

  public static long call(long function, long a, long b, long c, long d) {
    return call(function, a, b, c, d, 0, 0);
  }

  static long call(long function, long a, long b, long c, long d, long e, long f) {
    return INVOKER.invokeN6(SIGNATURE, function, a, b, c, d, e, f);
  }

  /**
   * Returns the address of a C function that runs the callback. The address stays valid until the
   * process ends.
   */
  public static synchronized long export(Callback callback) {
    Closure closure = frame -> frame.setLongReturn(callback.call(new Frame(frame)));
    Closure.Handle handle = ClosureManager.getInstance().newClosure(closure, SIGNATURE);
    CALLBACKS.add(handle);
    return handle.getAddress();
  }
}
