package whofs.holders;

import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.FileLock;
import whofs.linux.Flags;
import whofs.linux.Io;
import whofs.linux.LockRange;
import whofs.linux.Memory;
import whofs.linux.Scratch;
import whofs.linux.Stat;
import whofs.process.Proc;
import whofs.process.SystemCall;

/** Tells which lock a holder has, or waits for, through its descriptor. */
public final class HolderLocks {
  private static final int LOCK_EX = 2;

  private final List<FileLock> all;
  private final Set<Long> lockedInodes;
  private final List<ServedMount> servedMounts;
  private final Map<Integer, Map<Integer, SystemCall>> callsByPid = new HashMap<>();

  /** {@code holders} are all that were found, also those that will not be shown. */
  public HolderLocks(List<Holder> holders, List<ServedMount> servedMounts) throws ErrnoException {
    this.servedMounts = servedMounts;
    this.all = FileLock.listedIn(Io.readFile("/proc/locks"));
    // In a container, /proc/locks lacks a lock whose first owner has exited, and its waiters.
    Stream<FileLock> held =
        holders.stream()
            .flatMap(holder -> Stream.ofNullable(holder.item()))
            .flatMap(item -> item.locks().stream());
    this.lockedInodes =
        Stream.concat(all.stream(), held).map(FileLock::inode).collect(Collectors.toSet());
  }

  /** Of several, it gives a wait, or else a write lock. Null if there is none. */
  public @Nullable FileLock of(Holder holder) {
    OpenItem item = holder.item();
    if (item == null || !item.entry().startsWith("fd/") || holder.type() == Stat.S_IFSOCK) {
      return null;
    }
    // A whofs mount shows the real file's inode number, unless that is on a nested filesystem.
    boolean isServed = isServed(item);
    if (!isServed && item.locks().isEmpty() && !lockedInodes.contains(item.stat().inode())) {
      return null;
    }
    FileLock awaited = awaitedBy(item);
    return awaited != null
        ? awaited
        : (isServed && item.stat().isRegular() ? askMount(item) : item.locks())
            .stream().max(Comparator.comparing(FileLock::isWrite)).orElse(null);
  }

  /** A stopped server would hold the question up. */
  private boolean isServed(OpenItem item) {
    return servedMounts.stream()
        .filter(served -> served.device() == item.stat().device())
        .map(served -> Proc.statFields(served.pid(), "stat"))
        .anyMatch(fields -> fields != null && !fields.get(0).equalsIgnoreCase("T"));
  }

  private static List<FileLock> askMount(OpenItem item) {
    try {
      return FileLock.inMountBehind(item.pid(), Integer.parseInt(item.role())).stream()
          .filter(lock -> lock.pid() == 0 || lock.pid() == item.pid())
          .toList();
    } catch (ErrnoException e) {
      // The descriptor has been closed, or this user may not take a copy of it.
      return List.of();
    }
  }

  /**
   * /proc/locks lacks the waits in a whofs mount, and the pid of a wait for an OFD lock. So the
   * system calls are read, which takes the right to ptrace the process.
   */
  private @Nullable FileLock awaitedBy(OpenItem item) {
    Map<Integer, SystemCall> calls = callsByPid.computeIfAbsent(item.pid(), HolderLocks::callsOf);
    for (SystemCall call : calls.values()) {
      String kind = call.awaitedLock();
      if (kind != null && call.arguments().get(0).intValue() == Integer.parseInt(item.role())) {
        boolean isWrite =
            kind.equals("flock")
                ? (call.arguments().get(1) & LOCK_EX) != 0
                : asksToWrite(item.pid(), call.arguments().get(2));
        return new FileLock(true, kind, isWrite, item.pid(), item.stat().inode());
      }
    }
    return all.stream()
        .filter(
            lock ->
                calls.isEmpty()
                    && lock.isWaiting()
                    && lock.pid() == item.pid()
                    && lock.inode() == item.stat().inode())
        .findFirst()
        .orElse(null);
  }

  /** Reads the type at the start of a {@code struct flock} in the process's memory. */
  private static boolean asksToWrite(int pid, long address) {
    try (Fd memory = Fd.CWD.open(Proc.path(pid, "mem"), Flags.O_RDONLY)) {
      Io.readAt(memory, Scratch.struct(), Short.BYTES, address);
      return Memory.getShort(Scratch.struct()) == LockRange.F_WRLCK;
    } catch (ErrnoException e) {
      return true;
    }
  }

  private static Map<Integer, SystemCall> callsOf(int pid) {
    Map<Integer, SystemCall> calls = new HashMap<>();
    Proc.threads(pid).forEach(thread -> calls.put(thread, SystemCall.ifAsleep(thread)));
    calls.values().removeIf(call -> !call.isKnown());
    return calls;
  }
}
