package whofs.content;

import static whofs.text.Escapes.escape;

import java.util.List;
import java.util.function.Predicate;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Posix;
import whofs.source.EventSink;
import whofs.source.WatchTarget;
import whofs.text.PathNames;

/**
 * Tells whether the text at a path may be read. A watch moves on when one of its symlinks is made
 * or changed, so the owner of a directory could have root read any file. As under the sysctl
 * fs.protected_symlinks, such a link is followed only if it belongs to the target's owner, to root
 * or to the user of whofs.
 */
final class SafePaths implements Predicate<String> {
  private final List<String> paths;
  private final List<String> realPathsAtStart;
  private final EventSink sink;

  SafePaths(List<String> paths, EventSink sink) {
    this.paths = paths;
    this.realPathsAtStart =
        paths.stream().map(path -> WatchTarget.resolve(path).realPath()).toList();
    this.sink = sink;
  }

  @Override
  public boolean test(String file) {
    if (realPathsAtStart.stream().anyMatch(top -> PathNames.isWithin(file, top))
        || paths.stream().map(WatchTarget::resolve).anyMatch(path -> leadsSafelyTo(file, path))) {
      return true;
    }
    sink.warnOnce(
        "swapped",
        escape(file)
            + " is not where the watch began, and no trusted symlink leads to it, so its text is not shown");
    return false;
  }

  private static boolean leadsSafelyTo(String file, WatchTarget.ResolvedPath path) {
    if (!PathNames.isWithin(file, path.realPath())) {
      return false;
    }
    try {
      List<Long> trusted = List.of(0L, Posix.uid(), Fd.CWD.stat(file).uid());
      for (WatchTarget link : path.links()) {
        if (!trusted.contains(Fd.CWD.stat(link.path()).uid())) {
          return false;
        }
      }
      return true;
    } catch (ErrnoException e) {
      return false;
    }
  }
}
