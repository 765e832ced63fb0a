package whofs.process;

import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import whofs.event.Event;

/**
 * The systemd units that a process belongs to.
 *
 * @param unit the system's unit, as the log has it
 * @param userUnit the unit within it, if {@code unit} is a user's own service manager
 * @param managerUid that user, or else {@link Event#UNKNOWN}
 */
public record SystemdUnits(@Nullable String unit, @Nullable String userUnit, long managerUid) {
  private static final Pattern USER_MANAGER = Pattern.compile("user@(\\d{1,10})\\.service");

  public static SystemdUnits of(int pid) {
    String cgroups = Proc.read(pid, "cgroup");
    return parse(cgroups == null ? "" : cgroups);
  }

  /** Takes the text of a process's /proc cgroup file. */
  public static SystemdUnits parse(String cgroups) {
    String unit = Cgroups.unit(cgroups);
    Matcher manager = USER_MANAGER.matcher(unit == null ? "" : unit);
    if (!manager.matches()) {
      return new SystemdUnits(unit, null, Event.UNKNOWN);
    }
    // With the manager's own cgroup removed, the user's unit is the outermost.
    String inner = Cgroups.unit(cgroups.replace("/" + unit + "/", "/"));
    return new SystemdUnits(
        unit, manager.group().equals(inner) ? null : inner, Long.parseLong(manager.group(1)));
  }

  public boolean isUnderUserManager() {
    return managerUid != Event.UNKNOWN;
  }

  /** The unit that stands for this process's own program. */
  public @Nullable String innermost() {
    return userUnit == null ? unit : userUnit;
  }
}
