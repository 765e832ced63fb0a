package whofs.process;

import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import whofs.linux.CachedStat;
import whofs.linux.Directories;
import whofs.linux.ErrnoException;
import whofs.linux.Posix;
import whofs.linux.UnixSockets;

/** Finds the processes that receive what whofs writes. Those that /proc hides are left out. */
public final class OutputReaders {
  private static final int INIT = 1;

  private OutputReaders() {}

  /**
   * Returns the processes that read this process's stdout through a pipe, those that read theirs,
   * and so on.
   */
  public static Set<Integer> downstreamOfThisProcess() {
    Set<Integer> found = new HashSet<>();
    Deque<Integer> unvisited = new ArrayDeque<>(List.of(Posix.pid()));
    while (!unvisited.isEmpty()) {
      String pipe = Proc.link(unvisited.remove(), "fd/1");
      if (pipe == null || !pipe.startsWith("pipe:")) {
        continue;
      }
      for (int pid : Proc.pids()) {
        if (pipe.equals(Proc.link(pid, "fd/0")) && found.add(pid)) {
          unvisited.add(pid);
        }
      }
    }
    return found;
  }

  /**
   * Returns the processes that hold the Unix sockets bound to these paths. Init is left out, since
   * it only passes such sockets on to services.
   */
  public static Set<Integer> listenersOn(List<String> paths) {
    // A socket's name can hold a newline, and so forge a line of /proc/net/unix. The forged inode
    // is then listed twice, and is skipped.
    List<UnixSockets.Named> sockets = UnixSockets.listed();
    Map<Long, Long> lines =
        sockets.stream()
            .collect(Collectors.groupingBy(UnixSockets.Named::inode, Collectors.counting()));
    Set<String> links = new HashSet<>();
    for (UnixSockets.Named socket : sockets) {
      if (paths.contains(socket.name()) && lines.getOrDefault(socket.inode(), 0L) == 1) {
        links.add("socket:[" + socket.inode() + "]");
      }
    }
    Set<Integer> found = new HashSet<>();
    for (int pid : Proc.pids()) {
      if (pid != INIT
          && hasAny(pid, links)
          && seesSameFile(pid, paths.get(0))
          && mayHaveBound(pid, paths.get(0))) {
        found.add(pid);
      }
    }
    return found;
  }

  /**
   * Whether the process is root's, or runs as the socket file's owner. Anyone can bind the same
   * path in a mount namespace of their own, but the file's owner shows who bound the real socket.
   */
  private static boolean mayHaveBound(int pid, String path) {
    ProcessStatus status = ProcessStatus.of(pid);
    try {
      return status != null
          && (status.uid() == 0 || status.uid() == CachedStat.of(path).stat().uid());
    } catch (ErrnoException e) {
      return false;
    }
  }

  private static boolean hasAny(int pid, Set<String> links) {
    try {
      return Directories.list(Proc.path(pid, "fd")).stream()
          .anyMatch(fd -> links.contains(Proc.link(pid, "fd/" + fd.name())));
    } catch (ErrnoException e) {
      return false;
    }
  }

  /**
   * Whether the path is the same file for the process. A container can have its own socket there.
   */
  private static boolean seesSameFile(int pid, String path) {
    try {
      return CachedStat.of(path)
          .stat()
          .isSameFile(CachedStat.of(Proc.path(pid, "root") + path).stat());
    } catch (ErrnoException e) {
      return false;
    }
  }
}
