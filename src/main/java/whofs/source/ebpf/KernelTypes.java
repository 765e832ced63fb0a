package whofs.source.ebpf;

import java.util.Set;
import whofs.linux.Memory;

/**
 * The kernel's description of its own functions, by which a change in their arguments is noticed.
 */
final class KernelTypes implements AutoCloseable {
  // struct btf_type, and struct btf_param after it
  private static final int INFO = 4;
  private static final int TYPE = 8;
  private static final int PARAMETERS = 12;
  private static final int PARAMETER_SIZE = 8;
  private static final int KIND_STRUCT = 4;
  private static final int KIND_FUNC = 12;
  private static final Set<Integer> POINTER_OR_CONST = Set.of(2, 10);

  private final long btf = Libbpf.call("btf__load_vmlinux_btf");

  /** Whether a function's argument at a position is a pointer to a struct of this name. */
  boolean takes(String function, int position, String struct) {
    int id = btf == 0 ? -1 : Libbpf.callInt("btf__find_by_name_kind", btf, function, KIND_FUNC);
    if (id < 0) {
      return false;
    }
    long prototype = typeOf(Memory.getInt(typeOf(id) + TYPE));
    if (position >= Memory.getShort(prototype + INFO)) {
      return false;
    }
    long type =
        typeOf(
            Memory.getInt(
                prototype + PARAMETERS + (long) position * PARAMETER_SIZE + Integer.BYTES));
    while (POINTER_OR_CONST.contains(kindOf(type))) {
      type = typeOf(Memory.getInt(type + TYPE));
    }
    return kindOf(type) == KIND_STRUCT
        && Memory.getString(Libbpf.call("btf__name_by_offset", btf, Memory.getInt(type)))
            .equals(struct);
  }

  @Override
  public void close() {
    Libbpf.call("btf__free", btf);
  }

  private long typeOf(int id) {
    return Libbpf.call("btf__type_by_id", btf, id);
  }

  private static int kindOf(long type) {
    return Memory.getInt(type + INFO) >>> 24 & 0x1F;
  }
}
