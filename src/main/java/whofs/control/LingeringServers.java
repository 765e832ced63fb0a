package whofs.control;

import static whofs.text.Escapes.escape;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import whofs.holders.Dependant;
import whofs.holders.ServedMount;
import whofs.linux.ErrnoException;
import whofs.linux.Posix;
import whofs.linux.ProcessFd;
import whofs.process.Proc;
import whofs.process.ProcessStatus;

/**
 * Waits for a server to exit after an unmount, or explains why it stays and how to make it exit.
 */
public final class LingeringServers {
  /**
   * How long to wait for a server's exit. The JVM takes a third of a second, and the kernel then
   * frees one fsnotify mark for each watched directory.
   */
  private static final Duration EXIT_TIMEOUT = Duration.ofSeconds(5);

  private static final Duration SHORT_EXIT_TIMEOUT = Duration.ofSeconds(1);

  private LingeringServers() {}

  /**
   * Waits for a server that has nothing left to do, since its descriptors keep the filesystem
   * beneath busy. Returns lines on each server of the directory that is still there.
   */
  public static List<String> afterUnmount(String directory, @Nullable UnmountReply reply)
      throws ErrnoException {
    if (reply != null && !reply.serverStays()) {
      awaitExit(reply.pid(), EXIT_TIMEOUT);
    }
    List<FoundServer> running = RunningServers.find();
    List<FoundServer> atDirectory = ForcedUnmount.leftBehindAt(directory, running);
    // Match by pid as well. A server reports the path that it started with, and the directory may
    // have been renamed since.
    List<FoundServer> servers = new ArrayList<>(running);
    servers.removeIf(
        each -> !atDirectory.contains(each) && (reply == null || reply.pid() != each.pid()));
    if (servers.isEmpty()) {
      return List.of();
    }
    List<List<Dependant>> dependants =
        RunningServers.dependantsOf(servers, RunningServers.holdersOf(servers));
    List<String> lines = new ArrayList<>();
    for (int i = 0; i < servers.size(); i++) {
      // A server without dependants gets a moment to exit, since its last file may have been closed
      // just now.
      if (!dependants.get(i).isEmpty() || !awaitExit(servers.get(i).pid(), SHORT_EXIT_TIMEOUT)) {
        lines.addAll(describe(servers.get(i).served(), dependants.get(i)));
      }
    }
    return lines;
  }

  /** Describes a draining or stuck server and its dependants, in escaped lines. */
  public static List<String> describe(ServedMount served, List<Dependant> dependants) {
    String name = "server " + served.pid() + " of " + escape(served.path());
    String server = "whofs: " + name + " keeps the filesystem beneath busy";
    if (dependants.isEmpty()) {
      String advice = Posix.isRoot() ? "" : ", but 'sudo whofs status' sees more";
      return List.of(server + "; no other process is seen to depend on it" + advice);
    }
    List<String> lines = new ArrayList<>(List.of(server + ", and these depend on it:"));
    dependants.forEach(dependant -> lines.add(dependant.line("free it with")));
    return lines;
  }

  private static boolean awaitExit(int pid, Duration timeout) {
    int launcher = launcherOf(pid);
    try (ProcessFd server = new ProcessFd(pid)) {
      if (!server.awaitExit(timeout)) {
        return false;
      }
    } catch (ErrnoException e) {
      // The server has already exited, or is outside this pid namespace.
    }
    // Wait for the launcher of a foreground mount too. It shares the server's stdout, which may be
    // a log on the filesystem beneath.
    if (launcher != 0) {
      awaitExit(launcher, SHORT_EXIT_TIMEOUT);
    }
    return true;
  }

  /** The pid of the launcher if it is still the server's parent, and otherwise 0. */
  private static int launcherOf(int pid) {
    ProcessStatus status = ProcessStatus.of(pid);
    int parent = status == null ? 0 : status.parentPid();
    String command = Proc.read(pid, "cmdline");
    return command != null && command.contains("\0-Dwhofs.launcher=" + parent + "\0") ? parent : 0;
  }
}
