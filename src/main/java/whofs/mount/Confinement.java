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
 * Warns about the programs and files that AppArmor or SELinux treats differently because of a
 * mount. A mount also affects Landlock, but nothing in /proc shows which processes Landlock
 * confines.
 */
public final class Confinement {
  private Confinement() {}

  /** Warns before the mount. {@code holders} use the directory that is about to be covered. */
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

  /**
   * Returns the lines to print after the unmount. {@code holders} still have files open through the
   * detached mount.
   */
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

  /**
   * Names the holders that an AppArmor profile confines. AppArmor decides by path, and a file on a
   * detached mount has no path.
   */
  private static List<String> underAppArmor(List<Holder> holders) {
    Map<Integer, String> processes = new TreeMap<>();
    holders.forEach(holder -> processes.putIfAbsent(holder.pid(), holder.process()));
    return processes.entrySet().stream()
        .filter(process -> isEnforced(process.getKey()))
        .map(process -> "(" + process.getValue() + ")")
        .toList();
  }

  /**
   * Whether AppArmor enforces a profile on a process. Before Linux 5.8, all security modules share
   * attr/current.
   */
  private static boolean isEnforced(int pid) {
    return Stream.of("attr/apparmor/current", "attr/current")
        .map(file -> Objects.requireNonNullElse(Proc.read(pid, file), "").strip())
        .anyMatch(label -> label.endsWith("(enforce)") || label.endsWith("(kill)"));
  }

  /**
   * Returns "1" if SELinux is enforcing, "0" if it is permissive, and the empty string without
   * SELinux.
   */
  private static String selinuxMode() {
    try {
      return Io.readFile("/sys/fs/selinux/enforce");
    } catch (ErrnoException e) {
      return "";
    }
  }
}
