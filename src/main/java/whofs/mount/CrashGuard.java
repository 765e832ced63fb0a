package whofs.mount;

import java.util.ArrayList;
import java.util.List;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Io;
import whofs.linux.MountTable.Mount;
import whofs.linux.Tasks;

/**
 * A shell that waits on a pipe, and detaches the mount if the server dies without a word. It stands
 * in for FUSE's auto_unmount, which misses a user's private mount and in fusermount 2 removes
 * whatever is at the path by then.
 */
final class CrashGuard {
  /**
   * It looks the mount up by id, as the directory may have moved. printf undoes the escapes. A
   * mount that answers has only inherited the id.
   */
  private static final String SCRIPT =
      """
    trap '' HUP INT TERM; cd /; PATH=$PATH:/usr/bin:/bin
    read -r _ && exit
    while read -r id _ _ _ point rest; do
      case "$id $rest" in "$1 "*" - fuse.whofs "*)
        point=$(printf "$(printf %s "$point" | sed 's/%/%%/g')/")
        stat -f "$point" && exit
        shift; exec "$@" "${point%/}"
      esac
    done </proc/self/mountinfo
    """;

  private final Fd pipe;

  private CrashGuard(Fd pipe) {
    this.pipe = pipe;
  }

  static CrashGuard start(Mount mount) throws ErrnoException {
    List<String> command =
        new ArrayList<>(
            List.of("/bin/sh", "-c", SCRIPT, "whofs-guard", Integer.toString(mount.id())));
    command.addAll(Detacher.command());
    return new CrashGuard(Tasks.startDetached(command));
  }

  void dismiss() {
    try (Fd closing = pipe) {
      Io.writeText(closing, "\n");
    } catch (ErrnoException e) {
      // It has gone already, which is all that was wanted.
    }
  }
}
