package whofs.it.support;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;

/** What /proc says of a process. One that has gone has no descriptors, mounts or environment. */
public final class Processes {
  private Processes() {}

  /** A zombie is not running: a container's init may never reap it. */
  public static boolean isRunning(long pid) {
    String status = read(pid, "status");
    return !status.isEmpty()
        && !(status.contains("\nState:\tZ") && status.contains("\nThreads:\t1\n"));
  }

  /** What each descriptor points to. */
  public static List<String> descriptors(long pid) {
    try (Stream<Path> entries = Files.list(Path.of("/proc/" + pid + "/fd"))) {
      return entries.map(Processes::link).filter(link -> !link.isEmpty()).sorted().toList();
    } catch (IOException | UncheckedIOException e) {
      return List.of();
    }
  }

  /** A file of /proc/PID, or nothing. */
  public static String read(long pid, String file) {
    try {
      return new String(Files.readAllBytes(Path.of("/proc/" + pid, file)), UTF_8);
    } catch (IOException e) {
      return "";
    }
  }

  public static boolean isJava(long pid) {
    return link(Path.of("/proc/" + pid + "/exe")).endsWith("/java");
  }

  /** The environment is inherited, so it also finds a process whose parent has exited. */
  static List<ProcessHandle> marked(String variable, String value) {
    String entry = "\0" + variable + "=" + value + "\0";
    return ProcessHandle.allProcesses()
        .filter(process -> ("\0" + read(process.pid(), "environ")).contains(entry))
        .toList();
  }

  static void killWithDescendants(ProcessHandle process) {
    List<ProcessHandle> family = new ArrayList<>(List.of(process));
    process.descendants().forEach(family::add);
    family.forEach(ProcessHandle::destroyForcibly);
  }

  private static String link(Path path) {
    try {
      return Files.readSymbolicLink(path).toString();
    } catch (IOException e) {
      return "";
    }
  }
}
