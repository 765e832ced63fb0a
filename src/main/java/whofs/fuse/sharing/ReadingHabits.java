package whofs.fuse.sharing;

import java.util.Map;
import java.util.Objects;
import java.util.concurrent.ConcurrentHashMap;
import whofs.backing.Actor;
import whofs.backing.Impersonator.Rights;
import whofs.fuse.nodes.Handle;
import whofs.linux.ErrnoException;
import whofs.process.Proc;
import whofs.process.SystemCall;

/**
 * Remembers which commands read large files in large pieces. Those are served fastest without the
 * page cache, and all others with it, but the choice is made at the open.
 */
final class ReadingHabits {
  static final long LARGE_FILE = 1 << 20;

  /** From here on, filling the cache costs more than the round trips that it saves. */
  private static final long LARGE_READ = 64 * 1024;

  private static final int MAX_HABITS = 512;
  private static final int MAX_COMMAND = 256;

  /** By command line, and for one that is new, by its program. */
  private final Map<String, Boolean> readsLarge = new ConcurrentHashMap<>();

  /** The opens of large files that have not been read yet, and their command lines. */
  private final Map<Handle, String> unread = new ConcurrentHashMap<>();

  /** For a large file that has just been opened. */
  boolean expectsLargeReads(Handle handle) {
    String line =
        Objects.requireNonNullElse(Proc.read(handle.opener().credentials().tid(), "cmdline"), "");
    String command = line.substring(0, Math.min(line.length(), MAX_COMMAND));
    unread.put(handle, command);
    return readsLarge.getOrDefault(command, readsLarge.getOrDefault(programOf(command), false));
  }

  /** A request that fills the cache does not say how much its caller wants, so /proc is asked. */
  void noteRead(Actor actor, Handle handle, long size, boolean cached) throws ErrnoException {
    String command = unread.isEmpty() ? null : unread.remove(handle);
    if (command == null) {
      return;
    }
    long wanted =
        cached
            ? actor.query(Rights.LOOK, () -> SystemCall.of(actor.requester().tid())).bytesToRead()
            : size;
    if (readsLarge.size() >= MAX_HABITS) {
      readsLarge.clear();
    }
    readsLarge.put(command, wanted >= LARGE_READ);
    readsLarge.put(programOf(command), wanted >= LARGE_READ);
  }

  void released(Handle handle) {
    if (!unread.isEmpty()) {
      unread.remove(handle);
    }
  }

  private static String programOf(String command) {
    return command.substring(0, Math.max(0, command.indexOf('\0')));
  }
}
