package whofs.it.support;

/** Starts a process that watches paths with inotify, and holds nothing else of them. */
public final class InotifyWatcher {
  private static final String SCRIPT =
      """
      import ctypes, os, sys
      libc = ctypes.CDLL(None)
      instance = libc.inotify_init()
      for path in sys.argv[1:]:
          assert libc.inotify_add_watch(instance, os.fsencode(path), 2) > 0, path
      print('watching')
      sys.stdin.read()
      """;

  private InotifyWatcher() {}

  /** Returns once the watches are set. The process ends with its stdin. */
  public static Child on(Shell shell, Object... paths) {
    return shell.startPython(SCRIPT, paths).awaitOut("watching");
  }
}
