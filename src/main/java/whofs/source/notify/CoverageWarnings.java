package whofs.source.notify;

import static whofs.text.Escapes.escape;

import java.util.HashSet;
import java.util.Set;
import java.util.function.Consumer;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;

/** Says what is not being watched, once for each reason. */
final class CoverageWarnings {
  private final Consumer<String> warnings;
  private final Set<String> told = new HashSet<>();

  CoverageWarnings(Consumer<String> warnings) {
    this.warnings = warnings;
  }

  void outOf(String resource, String sysctl, String path) {
    once(
        sysctl,
        "out of "
            + resource
            + " at "
            + escape(path)
            + ", so events there and further on may be missed; raise the sysctl "
            + sysctl);
  }

  void cannotWatch(String path, ErrnoException cause) {
    if (!cause.isMissing() && !cause.is(Errno.ESTALE) && !cause.is(Errno.ENOSPC)) {
      once(
          Errno.name(cause.errno()),
          "cannot watch "
              + escape(path)
              + ": "
              + cause.getMessage()
              + "; events in it, and in others like it, will be missed");
    }
  }

  void once(String reason, String message) {
    if (told.add(reason)) {
      warnings.accept(message);
    }
  }
}
