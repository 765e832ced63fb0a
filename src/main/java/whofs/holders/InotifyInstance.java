package whofs.holders;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Predicate;
import whofs.linux.Directories;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.InotifyWatch;
import whofs.linux.Io;
import whofs.linux.Posix;
import whofs.process.Proc;

/** An inotify descriptor of another process. */
record InotifyInstance(int pid, String fd) {
  private static final String LINK = "anon_inode:inotify";

  /** The inotify instances of every other process that this user may inspect. */
  static List<InotifyInstance> all() {
    List<InotifyInstance> found = new ArrayList<>();
    int self = Posix.pid();
    for (int pid : Proc.pids()) {
      if (pid == self) {
        continue;
      }
      try (Fd descriptors = Fd.CWD.open(Proc.path(pid, "fd"), Flags.O_RDONLY)) {
        for (Directories.Entry entry : Directories.list(descriptors)) {
          if (isInotify(descriptors, entry.name())) {
            found.add(new InotifyInstance(pid, entry.name()));
          }
        }
      } catch (ErrnoException e) {
        // The process has exited, or this user may not read its descriptors.
      }
    }
    return found;
  }

  private static boolean isInotify(Fd descriptors, String number) {
    try {
      return descriptors.readLink(number).equals(LINK);
    } catch (ErrnoException e) {
      return false;
    }
  }

  /**
   * Whether any watch passes the test. Reads fdinfo line by line and stops at the first match,
   * since an instance can have a million watches.
   */
  boolean hasWatch(Predicate<InotifyWatch> test) {
    try (Fd fdinfo = Fd.CWD.open(Proc.path(pid, "fdinfo/" + fd), Flags.O_RDONLY)) {
      BufferedReader lines =
          new BufferedReader(new InputStreamReader(Io.stream(fdinfo), ISO_8859_1));
      for (String line = lines.readLine(); line != null; line = lines.readLine()) {
        InotifyWatch watch = InotifyWatch.parse(line);
        if (watch != null && test.test(watch)) {
          return true;
        }
      }
    } catch (IOException e) {
      // The descriptor has just been closed.
    }
    return false;
  }
}
