package whofs.event;

import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Who a process is, beyond its name. A number that is not known is {@link Event#UNKNOWN}.
 *
 * @param cmdline the arguments, joined by spaces
 * @param auid the user who logged in, whatever su or sudo did later
 * @param parents nearest first
 */
public record Identity(
    int ppid,
    @Nullable String exe,
    @Nullable String argv0,
    @Nullable String cmdline,
    long auid,
    @Nullable String tty,
    @Nullable String unit,
    @Nullable String container,
    List<Parent> parents) {

  /** An ancestor of a process. */
  public record Parent(int pid, String comm) {}
}
