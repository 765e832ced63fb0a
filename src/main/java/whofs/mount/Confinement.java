package whofs.mount;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.TreeMap;
import java.util.function.Consumer;
import java.util.stream.Stream;
import whofs.error.Wording;
import whofs.holders.Holder;
import whofs.linux.ErrnoException;
import whofs.linux.Io;
import whofs.process.Proc;

/**
 * Tells of the programs and files that a security module treats differently because of a mount.
 * Landlock does so too, but nothing in /proc shows which processes it confines.
 */
public final class Confinement {
  private Confinement() {}

  /** {@code holders} use the directory that is about to be covered. */
  static void warnBeforeMount(List<Holder> holders, Consumer<String> warnings) {
    List<String> confined = underAppArmor(holders);
    if (!confined.isEmpty()) {
      warnings.accept(
          "AppArmor confines "
              + Wording.someOf(confined)
              + ": after the unmount it refuses fstat, truncation and locks on the files that they have opened through the mount, until they reopen them; 'whofs watch' leaves them working");
    }
    if (selinuxMode().startsWith("1")) {
      warnings.accept(
          "SELinux is enforcing: files under a mount are labelled fusefs_t, which confined services may be denied; 'whofs watch' changes no label");
    }
  }

  /** {@code holders} still have files open through the mount that covered the directory. */
  public static List<String> linesAfterUnmount(String directory, List<Holder> holders) {
    List<String> lines = new ArrayList<>();
    List<String> confined = underAppArmor(holders);
    if (!confined.isEmpty()) {
      lines.add(
          "whofs: warning: AppArmor now refuses "
              + Wording.someOf(confined)
              + " fstat, truncation and locks on the files that they opened through the mount; reload or restart them");
    }
    if (!selinuxMode().isEmpty()) {
      lines.add(
          "whofs: files made through the mount may have the wrong SELinux label; correct them with: restorecon -R "
              + Wording.shellWord(directory));
    }
    return lines;
  }

  /** AppArmor decides by path, and a file on a detached mount has none. */
  private static List<String> underAppArmor(List<Holder> holders) {
    Map<Integer, String> processes = new TreeMap<>();
    holders.forEach(holder -> processes.putIfAbsent(holder.pid(), holder.process()));
    return processes.entrySet().stream()
        .filter(process -> isEnforced(process.getKey()))
        .map(process -> "(" + process.getValue() + ")")
        .toList();
  }

  /** Before Linux 5.8 the security modules share one file. */
  private static boolean isEnforced(int pid) {
    return Stream.of("attr/apparmor/current", "attr/current")
        .map(file -> Objects.requireNonNullElse(Proc.read(pid, file), "").strip())
        .anyMatch(label -> label.endsWith("(enforce)") || label.endsWith("(kill)"));
  }

  /** 1 if it is enforcing, 0 if it is permissive, and empty without SELinux. */
  private static String selinuxMode() {
    try {
      return Io.readFile("/sys/fs/selinux/enforce");
    } catch (ErrnoException e) {
      return "";
    }
  }
}
