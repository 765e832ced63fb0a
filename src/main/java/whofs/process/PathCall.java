package whofs.process;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;
import whofs.event.OpenFlag;
import whofs.event.Operation;
import whofs.linux.Architecture;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.Io;
import whofs.text.Names;
import whofs.text.PathNames;

/**
 * A path-based system call that the kernel could refuse, decoded from a blocked thread's arguments.
 *
 * @param flags the flags of an open or a rename
 * @param target the path that the call acts on
 * @param other the new path of a rename, or the existing one of a link
 */
public record PathCall(Operation op, int flags, Argument target, @Nullable Argument other) {

  private static final int PAGE = 4096;
  private static final int OPEN_HOW_FLAGS_SIZE = 4;

  /**
   * A path argument, read from the caller's memory.
   *
   * @param path absolute, resolved lexically without following symlinks
   * @param typed as the caller gave it
   */
  public record GivenPath(String path, String typed) {
    public boolean hasDotDot() {
      return passesThrough("..");
    }

    /** Whether {@code name} is a component of the path other than the last. */
    public boolean passesThrough(String name) {
      return ("/" + withoutLastSlashes()).contains("/" + name + "/");
    }

    public boolean endsInSlash() {
      return typed.endsWith("/");
    }

    /** Whether the last component is {@code .} or {@code ..}, which the kernel does not look up. */
    public boolean endsInDots() {
      String rooted = "/" + withoutLastSlashes();
      return rooted.endsWith("/.") || rooted.endsWith("/..");
    }

    private String withoutLastSlashes() {
      int end = typed.length();
      while (end > 0 && typed.charAt(end - 1) == '/') {
        end--;
      }
      return typed.substring(0, end);
    }
  }

  /** The address of a path in the caller's memory, and the dirfd that the path is relative to. */
  public record Argument(int base, long address) {
    /** Reads and resolves the path. Returns null if it is empty, or /proc does not show it. */
    public @Nullable GivenPath resolve(int tid) {
      String text = Names.decode(readMemory(tid, address, PAGE));
      String path = text.substring(0, Math.max(0, text.indexOf('\0')));
      String start =
          path.startsWith("/")
              ? "/"
              : Proc.link(tid, base == Flags.AT_FDCWD ? "cwd" : "fd/" + base);
      return path.isEmpty() || start == null
          ? null
          : new GivenPath(PathNames.resolve(start, path), path);
    }
  }

  /**
   * Decodes a system call, or returns null if it is not one of the calls below. The numbers are
   * those of x86-64, which has the older calls without a dirfd as well as the *at calls.
   */
  public static @Nullable PathCall of(SystemCall call, int tid) {
    List<Long> in = call.arguments();
    return switch (Architecture.current() == Architecture.X86_64
        ? (int) call.number()
        : asOnX86((int) call.number())) {
      case /* open */ 2 -> open(in.get(1).intValue(), plain(in, 0));
      case /* creat */ 85 -> open(Flags.O_WRONLY | Flags.O_CREAT | Flags.O_TRUNC, plain(in, 0));
      case /* openat */ 257 -> open(in.get(2).intValue(), at(in, 0));
      case /* openat2 */ 437 ->
          openByStruct(readMemory(tid, in.get(2), OPEN_HOW_FLAGS_SIZE), at(in, 0));
      case /* execve */ 59 -> open(OpenFlag.O_EXEC.bit(), plain(in, 0));
      case /* unlink */ 87 -> on(Operation.UNLINK, plain(in, 0));
      case /* rmdir */ 84 -> on(Operation.RMDIR, plain(in, 0));
      case /* unlinkat */ 263 ->
          on((in.get(2) & Flags.AT_REMOVEDIR) == 0 ? Operation.UNLINK : Operation.RMDIR, at(in, 0));
      case /* rename */ 82 -> new PathCall(Operation.RENAME, 0, plain(in, 0), plain(in, 1));
      case /* renameat */ 264 -> new PathCall(Operation.RENAME, 0, at(in, 0), at(in, 2));
      case /* renameat2 */ 316 ->
          new PathCall(Operation.RENAME, in.get(4).intValue(), at(in, 0), at(in, 2));
      case /* mkdir */ 83 -> on(Operation.MKDIR, plain(in, 0));
      case /* mkdirat */ 258 -> on(Operation.MKDIR, at(in, 0));
      case /* mknod */ 133 -> on(Operation.MKNOD, plain(in, 0));
      case /* mknodat */ 259 -> on(Operation.MKNOD, at(in, 0));
      case /* symlink */ 88 -> on(Operation.SYMLINK, plain(in, 1));
      case /* symlinkat */ 266 -> on(Operation.SYMLINK, at(in, 1));
      case /* link */ 86 -> new PathCall(Operation.LINK, 0, plain(in, 1), plain(in, 0));
      case /* linkat */ 265 -> new PathCall(Operation.LINK, 0, at(in, 2), at(in, 0));
      case /* truncate */ 76 -> on(Operation.TRUNCATE, plain(in, 0));

      default -> null;
    };
  }

  private static int asOnX86(int onArm) {
    return switch (onArm) {
      case 56 -> 257;
      case 221 -> 59;
      case 35 -> 263;
      case 38 -> 264;
      case 276 -> 316;
      case 34 -> 258;
      case 33 -> 259;
      case 36 -> 266;
      case 37 -> 265;
      case 45 -> 76;
      case 437 -> onArm;
      default -> -1;
    };
  }

  private static @Nullable PathCall openByStruct(byte[] flags, Argument target) {
    return flags.length < OPEN_HOW_FLAGS_SIZE
        ? null
        : open(ByteBuffer.wrap(flags).order(ByteOrder.LITTLE_ENDIAN).getInt(), target);
  }

  private static @Nullable PathCall open(int flags, Argument target) {
    return (flags & Flags.O_PATH) != 0 || OpenFlag.O_TMPFILE.in(flags)
        ? null
        : new PathCall(Operation.OPEN, flags, target, null);
  }

  private static PathCall on(Operation op, Argument target) {
    return new PathCall(op, 0, target, null);
  }

  private static Argument plain(List<Long> in, int position) {
    return new Argument(Flags.AT_FDCWD, in.get(position));
  }

  private static Argument at(List<Long> in, int position) {
    return new Argument(in.get(position).intValue(), in.get(position + 1));
  }

  /** Reads a thread's memory through /proc/PID/mem. It may return fewer bytes, or none. */
  private static byte[] readMemory(int tid, long address, int size) {
    try (Fd memory = Fd.CWD.open(Proc.path(tid, "mem"), Flags.O_RDONLY)) {
      Io.seek(memory, address, Io.SEEK_SET);
      byte[] bytes = new byte[size];
      return Arrays.copyOf(bytes, Io.read(memory, bytes, 0, size));
    } catch (ErrnoException e) {
      return new byte[0];
    }
  }
}
