package whofs.control;

import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;
import whofs.linux.CachedStat;
import whofs.linux.Directories;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.Io;
import whofs.linux.Stat;
import whofs.process.Proc;
import whofs.process.ProcessStatus;
import whofs.text.Names;
import whofs.text.PathNames;

/** What /proc shows of a server. Reading it takes no help from the server, or from its mount. */
final class ServerProcess {
  private static final String MEMFD_LINK = "/memfd:whofs (deleted)";
  private static final int MAX_STATUS_BYTES = 1 << 16;

  private final int pid;
  private final long uid;
  private final String thread;
  private final Map<Integer, String> links = new TreeMap<>();

  private ServerProcess(int pid, long uid, String thread) throws ErrnoException {
    this.pid = pid;
    this.uid = uid;
    this.thread = thread;
    for (Directories.Entry entry : Directories.list(Proc.path(pid, thread + "fd"))) {
      String link = Proc.link(pid, thread + "fd/" + entry.name());
      if (link != null) {
        links.put(Integer.valueOf(entry.name()), link);
      }
    }
  }

  /** Null if the process has exited, or this user may not inspect it. */
  static @Nullable ServerProcess of(int pid) {
    ProcessStatus status = ProcessStatus.of(pid);
    if (status == null) {
      return null;
    }
    // After SIGKILL only the threads in uninterruptible sleep remain.
    Integer thread = Proc.livingThread(pid);
    try {
      return thread == null ? null : new ServerProcess(pid, status.uid(), "task/" + thread + "/");
    } catch (ErrnoException e) {
      // The process has just exited.
      return null;
    }
  }

  int pid() {
    return pid;
  }

  boolean listensOn(ControlSocket socket) {
    return uid == socket.uid() && socket.links().stream().anyMatch(links::containsValue);
  }

  boolean hasFuseOpen() {
    return links.values().stream()
        .anyMatch(link -> PathNames.name(Proc.withoutDeletedMark(link)).equals("fuse"));
  }

  boolean isInOwnMountNamespace() {
    String namespace = Proc.link(pid, thread + "ns/mnt");
    try {
      return Fd.CWD.readLink("/proc/self/ns/mnt").equals(namespace);
    } catch (ErrnoException e) {
      return true;
    }
  }

  /**
   * Reads the status that the server wrote to a memfd at its start. Null if there is none, as with
   * the earliest builds.
   */
  @Nullable ServerStatus firstStatus() {
    for (Map.Entry<Integer, String> link : links.entrySet()) {
      if (link.getValue().equals(MEMFD_LINK)) {
        try (Fd pathFd = Fd.CWD.open(descriptor(link.getKey()), Flags.O_PATH)) {
          return ServerStatus.decode(readMemfd(pathFd), pid);
        } catch (ErrnoException | IllegalArgumentException e) {
          // This memfd holds something else.
        }
      }
    }
    return null;
  }

  /**
   * Reads the memfd behind an O_PATH descriptor, after checking its link again. The descriptor
   * number may have been reused for another file, and opening that could block for ever.
   */
  private static String readMemfd(Fd pathFd) throws ErrnoException {
    if (!pathFd.path().equals(MEMFD_LINK)) {
      return "";
    }
    try (Fd file = pathFd.reopen(Flags.O_RDONLY | Flags.O_NONBLOCK)) {
      return Names.decode(Io.readAll(file, MAX_STATUS_BYTES));
    }
  }

  /**
   * Infers the directory of a server that left no status. Root's server has the directory open
   * twice, once as the root of a private copy of the mount, which /proc shows as "/". For any other
   * server, the command line must name one of the open directories.
   */
  @Nullable String inferPath() {
    NavigableMap<String, Stat> directories = new TreeMap<>();
    for (Map.Entry<Integer, String> link : links.entrySet()) {
      Stat stat = link.getValue().startsWith("/") ? statOf(link.getKey()) : null;
      if (stat != null && stat.isDirectory()) {
        directories.putIfAbsent(link.getValue(), stat);
      }
    }
    Stat copy = directories.remove("/");
    List<String> arguments = absoluteArguments();
    if (copy == null) {
      directories.keySet().retainAll(arguments);
    } else {
      directories.values().removeIf(stat -> !copy.isSameFile(stat));
    }
    return directories.size() == 1 ? directories.firstKey() : null;
  }

  private List<String> absoluteArguments() {
    String start =
        words("environ").stream()
            .filter(entry -> entry.startsWith("PWD=/"))
            .map(entry -> entry.substring("PWD=".length()))
            .findFirst()
            .orElse("/");
    return words("cmdline").stream()
        .filter(word -> !word.isEmpty())
        .map(word -> PathNames.resolve(start, word))
        .toList();
  }

  private List<String> words(String file) {
    String text = Proc.read(pid, thread + file);
    return text == null ? List.of() : List.of(text.split("\0", -1));
  }

  private @Nullable Stat statOf(int number) {
    try {
      return CachedStat.of(descriptor(number)).stat();
    } catch (ErrnoException e) {
      return null;
    }
  }

  private String descriptor(int number) {
    return Proc.path(pid, thread + "fd/" + number);
  }
}
