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

/** Sees a server out after an unmount, or says why it stays and how to be rid of it. */
public final class LeftBehind {
  /**
   * Java takes a third of a second to exit, and the kernel then frees a mark for each directory.
   */
  private static final Duration EXIT_TIMEOUT = Duration.ofSeconds(5);

  private static final Duration SHORT_EXIT_TIMEOUT = Duration.ofSeconds(1);

  private LeftBehind() {}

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
    // A server goes by the path that it started with, and the directory may have moved since.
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
      // Its last file may have been closed just now.
      if (!dependants.get(i).isEmpty() || !awaitExit(servers.get(i).pid(), SHORT_EXIT_TIMEOUT)) {
        lines.addAll(describe(servers.get(i).served(), dependants.get(i)));
      }
    }
    return lines;
  }

  /** Lines on one server that is draining or stuck, escaped. */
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
      // It has gone already, or lies outside this pid namespace.
    }
    // The launcher of a foreground mount has the same stdout, which may be a log on that
    // filesystem.
    if (launcher != 0) {
      awaitExit(launcher, SHORT_EXIT_TIMEOUT);
    }
    return true;
  }

  /** 0 once the server has released it. */
  private static int launcherOf(int pid) {
    ProcessStatus status = ProcessStatus.of(pid);
    int parent = status == null ? 0 : status.parentPid();
    String command = Proc.read(pid, "cmdline");
    return command != null && command.contains("\0-Dwhofs.launcher=" + parent + "\0") ? parent : 0;
  }
}
