package whofs.source.ebpf;

import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.function.Consumer;
import whofs.error.Debug;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Inotify;
import whofs.linux.Memory;
import whofs.linux.NativeFunction;
import whofs.linux.Notification;
import whofs.linux.Posix;
import whofs.linux.Scratch;
import whofs.source.ebpf.Hooks.Hook;
import whofs.text.Names;

/**
 * Loads the eBPF programs, and talks to them through their maps. Nothing is pinned in bpffs, so the
 * programs end with the process.
 */
final class Probes {
  private static final String OBJECT = "whofs.bpf.o";
  private static final int BATCH = 128;

  // struct state
  private static final int LOST = 0;
  private static final int OWN_PID = 8;
  private static final int GENERATION = 12;
  private static final int NEW_ID = 16;
  private static final int NEW_ROLES = 20;
  private static final int UNPLACED = 24;
  private static final int LOST_ASIDES = 32;
  static final int IS_SUMMING = 40;
  static final int SUM_COUNT = 44;
  static final int FOLLOWS_TREE = 48;
  static final int SKIPS_REPEATS = 52;
  private static final int STATE_PAGE = 4096;

  // struct watched_name
  private static final int NAME_START = 4;
  private static final int NAME_KEPT = 27;

  // struct bpf_prog_info
  private static final int RECURSION_MISSES = 208;
  private static final int INFO_SIZE = 216;

  /**
   * An inotify instance whose watches keep the watched inodes in memory. Adding a watch also calls
   * security_path_notify(), where the "registration" program learns the inode's address.
   */
  private final Inotify pins;

  private final int ringBytes;
  private final Map<Integer, String> pinsById = new HashMap<>();
  private final List<Integer> programs = new ArrayList<>();
  private final List<Long> links = new ArrayList<>();
  private final List<Hook> rejected = new ArrayList<>();
  private final List<String> unseen = new ArrayList<>();

  // Set by load
  private long object;
  private int error;
  private long state;
  private long ring;
  private Fd ready = Fd.borrow(-1);
  private int names;
  private int batchLeft;

  /** The ring buffer is mapped twice, so it counts twice in the resident size. */
  Probes(int ringBytes) throws ErrnoException {
    this.ringBytes = ringBytes;
    pins = new Inotify();
  }

  /**
   * Loads and attaches the programs. {@code records} receives the bytes of each record, during
   * {@link #consume}.
   */
  void load(List<Hook> hooks, Consumer<byte[]> records) throws Unavailable, ErrnoException {
    List<Hook> selected = tryLoad(hooks);
    if (error < 0 && error != -Errno.EPERM && hasLoops()) {
      // The kernel refuses the object if it refuses any one program.
      List<Hook> accepted = acceptedAmong(selected);
      selected.stream().filter(hook -> !accepted.contains(hook)).forEach(rejected::add);
      selected = tryLoad(accepted.stream().filter(this::standsAlone).toList());
    }
    if (error < 0 || selected.stream().noneMatch(hook -> hook.program().equals("registration"))) {
      unload();
      throw new Unavailable(whyRefused());
    }
    // A function whose arguments have changed between versions has a program for each form.
    for (Hook hook : hooks) {
      if (selected.stream().noneMatch(other -> other.isFormOf(hook))) {
        noteMissing(hook);
      }
    }
    state = Memory.mapShared(Fd.borrow(mapFd(".bss")), STATE_PAGE);
    Memory.putInt(state + OWN_PID, Posix.pid());
    names = mapFd("names");
    long callback =
        NativeFunction.export(
            arguments -> {
              records.accept(
                  Memory.getBytes(arguments.applyAsLong(1), (int) arguments.applyAsLong(2)));
              // A negative result ends ring_buffer__consume(), which would otherwise run for as
              // long as records keep coming.
              return --batchLeft > 0 ? 0 : -Errno.EAGAIN;
            });
    ring = Libbpf.call("ring_buffer__new", mapFd("records"), callback, 0, 0);
    ready = Fd.borrow(Libbpf.callInt("ring_buffer__epoll_fd", ring));
    selected.forEach(this::attach);
    // libbpf has read and freed the kernel's BTF, some 10 MB.
    Memory.trim();
  }

  /**
   * Loads a new object with these hooks' programs, in place of any earlier one, and sets {@link
   * #error}. Returns the hooks whose functions this kernel has.
   */
  private List<Hook> tryLoad(List<Hook> hooks) throws Unavailable {
    Libbpf.call("bpf_object__close", object);
    object = open();
    Libbpf.call(
        "bpf_map__set_max_entries",
        Libbpf.call("bpf_object__find_map_by_name", object, "records"),
        ringBytes);
    List<Hook> selected = selectPrograms(hooks);
    // On an old kernel libbpf lifts RLIMIT_MEMLOCK, which a child of whofs would inherit.
    error = Posix.keepingMemlockLimit(() -> Libbpf.callInt("bpf_object__load", object));
    return selected;
  }

  /** Finds the programs that the kernel accepts, in a list that it has refused, by halving. */
  private List<Hook> acceptedAmong(List<Hook> refused) throws Unavailable {
    List<Hook> accepted = new ArrayList<>();
    int middle = refused.size() / 2;
    if (middle > 0) {
      for (List<Hook> half :
          List.of(refused.subList(0, middle), refused.subList(middle, refused.size()))) {
        tryLoad(half);
        accepted.addAll(error == 0 ? half : acceptedAmong(half));
      }
    }
    return accepted;
  }

  /** Hooks that report the same calls work together, so none is of use if another is rejected. */
  private boolean standsAlone(Hook hook) {
    return hook.reports().isEmpty()
        || rejected.stream().noneMatch(other -> other.reports().equals(hook.reports()));
  }

  /**
   * A kernel's version says little, since distributions backport eBPF. So the load is tried first.
   */
  private String whyRefused() {
    if (error == -Errno.EPERM) {
      return "the kernel refuses tracing programs, as it does under lockdown and without privilege";
    }
    return hasLoops()
        ? "the kernel did not accept its programs; WHOFS_DEBUG=1 shows why"
        : "it needs the eBPF of Linux 5.17";
  }

  private static boolean hasLoops() {
    try (KernelTypes types = new KernelTypes()) {
      return types.has("bpf_loop");
    }
  }

  static boolean isBuilt() {
    return Probes.class.getResource(OBJECT) != null;
  }

  /** Detaches and frees the programs after a failed start, so that another source can be used. */
  void unload() {
    links.forEach(link -> Libbpf.call("bpf_link__destroy", link));
    Libbpf.call("ring_buffer__free", ring);
    Libbpf.call("bpf_object__close", object);
    pins.fd().close();
  }

  /** Describes the operations that are missed because their hooks could not be attached. */
  List<String> unseen() {
    return unseen.stream().distinct().toList();
  }

  /** The ring buffer's epoll descriptor. It becomes readable when many records are waiting. */
  Fd fd() {
    return ready;
  }

  /** Passes a batch of records to the callback. Returns whether the ring buffer is now empty. */
  boolean consume() {
    batchLeft = BATCH;
    return Libbpf.callInt("ring_buffer__consume", ring) != -Errno.EAGAIN;
  }

  /** Sets a 32-bit field of {@code struct state}. */
  void set(int field, int value) {
    Memory.putInt(state + field, value);
  }

  /** How many records were dropped because the ring buffer was full. */
  long lost() {
    return Memory.getLong(state + LOST);
  }

  /** How many calls were on files that may be in the watch, but whose directory was not known. */
  long unplaced() {
    return Memory.getLong(state + UNPLACED);
  }

  /** How many records of processes and of messages were dropped. */
  long lostAsides() {
    return Memory.getLong(state + LOST_ASIDES);
  }

  /**
   * How many times the kernel skipped a program because the same program was already active on that
   * CPU (recursion_misses). The count covers calls on any file, watched or not.
   */
  long skipped() {
    long sum = 0;
    for (int program : programs) {
      long info = Scratch.zeroedStruct();
      Memory.putInt(info + INFO_SIZE, INFO_SIZE);
      Libbpf.call("bpf_obj_get_info_by_fd", program, info, info + INFO_SIZE);
      sum += Memory.getLong(info + RECURSION_MISSES);
    }
    return sum;
  }

  /**
   * Registers an inode with the programs. Returns the id that records will carry for it, which is
   * {@code id} unless the inode was registered before.
   */
  synchronized int watch(Fd file, int id, int roles) throws ErrnoException {
    Memory.putInt(state + NEW_ID, id);
    Memory.putInt(state + NEW_ROLES, roles);
    String pin = pins.watch(file, Notification.DELETE_SELF);
    if (Memory.getInt(state + NEW_ROLES) != 0 || Memory.getInt(state + NEW_ID) == 0) {
      throw new ErrnoException(Errno.ENOSPC);
    }
    pinsById.put(Memory.getInt(state + NEW_ID), pin);
    return Memory.getInt(state + NEW_ID);
  }

  /** Gives back the inotify watch of a file that need no longer be known by its inode. */
  synchronized void release(int id) {
    String pin = pinsById.remove(id);
    if (pin != null) {
      pins.unwatch(pin);
    }
  }

  /** Watches one name in a directory. The programs compare only the first bytes of the name. */
  void watchName(int directoryId, String name) throws ErrnoException {
    byte[] bytes = Names.encode(name);
    long key = Scratch.zeroedStruct();
    Memory.putInt(key, directoryId);
    Memory.putBytes(key + NAME_START, bytes, 0, Math.min(bytes.length, NAME_KEPT));
    int error = Libbpf.callInt("bpf_map_update_elem", names, key, key, 0);
    Memory.putInt(state + GENERATION, Memory.getInt(state + GENERATION) + Short.MAX_VALUE);
    if (error < 0) {
      throw new ErrnoException(-error);
    }
  }

  /** Has the programs report a channel's messages, with the bits of {@code enum wants}. */
  void watchChannel(long channel, int wants) {
    put("channels", channel, wants);
  }

  /** Adds a process to the tree that the programs follow. */
  void addMember(int pid) {
    put("members", pid, 1);
  }

  private void put(String map, long key, int value) {
    long struct = Scratch.zeroedStruct();
    Memory.putLong(struct, key);
    Memory.putInt(struct + Long.BYTES, value);
    Libbpf.call("bpf_map_update_elem", mapFd(map), struct, struct + Long.BYTES, 0);
  }

  void unwatchChannel(long channel) {
    Memory.putLong(Scratch.struct(), channel);
    Libbpf.call("bpf_map_delete_elem", mapFd("channels"), Scratch.struct());
  }

  private static long open() throws Unavailable {
    if (!Debug.ENABLED) {
      Libbpf.call("libbpf_set_print", 0);
    }

    byte[] bytes;
    try (InputStream in = Probes.class.getResourceAsStream(OBJECT)) {
      bytes = Objects.requireNonNull(in).readAllBytes();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    long opened = Libbpf.call("bpf_object__open_mem", Libbpf.copyOf(bytes), bytes.length, 0);
    if (opened == 0) {
      throw new Unavailable("libbpf cannot read its program");
    }
    return opened;
  }

  /** Chooses the programs to load. Returns the hooks whose functions this kernel has. */
  private List<Hook> selectPrograms(List<Hook> hooks) {
    for (long each = Libbpf.call("bpf_object__next_program", object, 0);
        each != 0;
        each = Libbpf.call("bpf_object__next_program", object, each)) {
      Libbpf.call("bpf_program__set_autoload", each, 0);
    }
    List<Hook> selected = new ArrayList<>();
    Set<String> taken = new HashSet<>();
    try (KernelTypes types = new KernelTypes()) {
      for (Hook hook : hooks) {
        long program = programOf(hook);
        Optional<String> function =
            hook.functions().stream()
                .filter(
                    name ->
                        program != 0
                            && (!hook.isChecked()
                                || types.takes(name, hook.position(), hook.struct()))
                            && Libbpf.callInt("bpf_program__set_attach_target", program, 0, name)
                                == 0)
                .findFirst();
        if (function.isPresent()
            && (hook.isChecked() || taken.add(hook.family() + " " + function.get()))) {
          Libbpf.call("bpf_program__set_autoload", program, 1);
          selected.add(hook.at(function.get()));
        }
      }
    }
    return selected;
  }

  private void attach(Hook hook) {
    long link = Libbpf.call("bpf_program__attach", programOf(hook));
    if (link == 0) {
      noteMissing(hook);
    } else {
      links.add(link);
      programs.add(Libbpf.callInt("bpf_program__fd", programOf(hook)));
    }
  }

  private void noteMissing(Hook hook) {
    if (!hook.reports().isEmpty()) {
      unseen.add(hook.reports());
    }
  }

  private long programOf(Hook hook) {
    return Libbpf.call("bpf_object__find_program_by_name", object, hook.program());
  }

  int mapFd(String name) {
    return Libbpf.callInt("bpf_object__find_map_fd_by_name", object, name);
  }

  /** The kernel's BTF, used to check that a hooked function still has the expected arguments. */
  private static final class KernelTypes implements AutoCloseable {
    // struct btf_type, and struct btf_param after it
    private static final int INFO = 4;
    private static final int TYPE = 8;
    private static final int PARAMETERS = 12;
    private static final int PARAMETER_SIZE = 8;
    private static final int KIND_STRUCT = 4;
    private static final int KIND_FUNC = 12;
    private static final Set<Integer> POINTER_OR_CONST = Set.of(2, 10);

    private final long btf = Libbpf.call("btf__load_vmlinux_btf");

    boolean has(String function) {
      return idOf(function) >= 0;
    }

    private int idOf(String function) {
      return btf == 0 ? -1 : Libbpf.callInt("btf__find_by_name_kind", btf, function, KIND_FUNC);
    }

    /** Whether a function's argument at a position is a pointer to a struct of this name. */
    boolean takes(String function, int position, String struct) {
      int id = idOf(function);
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
}
