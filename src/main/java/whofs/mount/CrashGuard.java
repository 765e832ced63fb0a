package whofs.mount;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CountDownLatch;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Io;
import whofs.linux.MountTable.Mount;
import whofs.linux.Posix;
import whofs.linux.Tasks;
import whofs.linux.Threads;

/**
 * A shell that waits on a pipe, and detaches the mount if the pipe closes before the server has
 * dismissed the shell. The guard replaces FUSE's auto_unmount, which misses a user's private mount
 * and, in fusermount 2, removes whatever is mounted at the path by then.
 *
 * <p>A killed server can leave a thread in uninterruptible sleep, for example a thread that is
 * invalidating a page for which a read is pending. That thread keeps all the server's descriptors
 * open, so the FUSE connection lives on with nobody to serve it. Therefore the pipe is held by a
 * thread with a descriptor table of its own, and the shell aborts the connection.
 */
final class CrashGuard {
  /**
   * The guard's script. Its arguments are the mount id, the server's pid and the unmount command.
   * The script finds the mount by id, since the directory may have moved, and printf undoes
   * mountinfo's octal escapes. A mount that still answers {@code stat -f} is a different mount that
   * has reused the id, and is left alone. Until the server has gone entirely that call has a time
   * limit, as it hangs while a stuck thread keeps the connection open. Older kernels refuse {@code
   * umount -f} to the root of a user namespace, so a plain detach follows a failure.
   */
  private static final String SCRIPT =
      """
      trap '' HUP INT TERM; cd /; PATH=$PATH:/usr/bin:/bin
      read -r _ && exit
      while read -r id _ device _ point rest; do
        case "$id $rest" in "$1 "*" - fuse.whofs "*)
          point=$(printf "$(printf %s "$point" | sed 's/%/%%/g')/")
          if [ -d "/proc/$2" ]; then timeout -s KILL 1 stat -f "$point"; else stat -f "$point"; fi && exit
          echo 1 >"/sys/fs/fuse/connections/${device#*:}/abort"
          shift 2; "$@" "${point%/}" || umount -l -c -i -- "${point%/}"; exit
        esac
      done </proc/self/mountinfo
      """;

  private static final Duration FOREVER = Duration.ofDays(36_500);

  private final CountDownLatch dismissal = new CountDownLatch(1);
  private final CountDownLatch dismissed = new CountDownLatch(1);

  private CrashGuard() {}

  static CrashGuard start(Mount mount) throws ErrnoException {
    List<String> command = new ArrayList<>(List.of("/bin/sh", "-c", SCRIPT, "whofs-guard"));
    command.add(Integer.toString(mount.id()));
    command.add(Integer.toString(Posix.pid()));
    command.addAll(Detacher.command());
    CrashGuard guard = new CrashGuard();
    Fd pipe = Tasks.startDetached(command);
    int number = pipe.number();
    CompletableFuture<Boolean> hasOwnTable = new CompletableFuture<>();
    Threads.start("whofs-guard", () -> guard.hold(Fd.borrow(number), hasOwnTable));
    if (hasOwnTable.join()) {
      pipe.close();
    }
    return guard;
  }

  /** Makes the shell exit without unmounting, by writing a line to its pipe. */
  void dismiss() {
    dismissal.countDown();
    Threads.await(dismissed, Duration.ofSeconds(1));
  }

  private void hold(Fd pipe, CompletableFuture<Boolean> hasOwnTable) {
    try {
      hasOwnTable.complete(Threads.unshareDescriptors(pipe));
      Threads.await(dismissal, FOREVER);
      Io.writeText(pipe, "\n");
    } catch (ErrnoException e) {
      // The shell has gone already, which is all that was wanted.
    } finally {
      hasOwnTable.complete(false);
      dismissed.countDown();
    }
  }
}
