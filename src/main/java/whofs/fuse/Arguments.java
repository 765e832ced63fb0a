package whofs.fuse;

import java.util.function.IntToLongFunction;
import whofs.linux.Memory;

/** The arguments of one of libfuse's callbacks, by their position in its C declaration. */
record Arguments(IntToLongFunction raw) {
  /** A pointer, size or offset. */
  long at(int position) {
    return raw.applyAsLong(position);
  }

  int intAt(int position) {
    return (int) at(position);
  }

  String stringAt(int position) {
    return Memory.getString(at(position));
  }
}
