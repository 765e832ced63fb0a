package whofs.server;

import java.io.IOException;
import whofs.error.UserError;
import whofs.linux.Posix;
import whofs.process.ProcessTable;
import whofs.source.EventSink;
import whofs.source.EventSource;
import whofs.source.Scope;
import whofs.source.ebpf.EbpfSource;
import whofs.source.ebpf.EbpfSupport;
import whofs.source.notify.FilesystemSource;
import whofs.source.notify.MountAbove;
import whofs.source.notify.NotifySource;
import whofs.terminal.Console;

/** Where a watch is to get its events from. */
public enum SourceChoice {
  /** The best that works. */
  AUTO,
  EBPF,
  FANOTIFY,
  INOTIFY,
  /** fanotify, or else inotify. */
  NOTIFICATIONS;

  /** Starts the best source that this choice allows, and says why any better one does not work. */
  public EventSource start(Scope scope, EventSink sink, ProcessTable processes) {
    if (this == AUTO || this == EBPF) {
      try {
        EbpfSource source = new EbpfSource(scope, sink, processes);
        if (this == AUTO) {
          EbpfSupport.requireHooksFor(scope.paths());
        }
        return started(source);
      } catch (IOException e) {
        refuseIf(EBPF, "cannot use eBPF: " + e.getMessage() + "; leave out --source, or give auto");
        if (Posix.isRoot()) {
          Console.say("not using eBPF: " + e.getMessage());
        }
      }
    }
    if (this != INOTIFY && scope.isWide()) {
      try {
        return started(new FilesystemSource(scope, sink, processes));
      } catch (IOException e) {
        if (scope.tree() != null) {
          throw UserError.failed(
              "fanotify cannot follow a process: "
                  + e.getMessage()
                  + "; run whofs as root on the host, with --pid for a process in a container, or mount it over the directory that matters");
        }
        sink.warn(
            "fanotify cannot watch this filesystem as a whole ("
                + e.getMessage()
                + "), so whofs walks the tree");
      }
    }
    if (this != INOTIFY) {
      try {
        return started(
            new NotifySource(
                NotifySource.FANOTIFY, this != FANOTIFY, scope, MountAbove.NONE, sink, processes));
      } catch (IOException e) {
        refuseIf(FANOTIFY, whyNoFanotify(e) + "; leave out --source, or give inotify");
        Console.warn(
            (this == AUTO && !Posix.isRoot() ? "eBPF and fanotify need root" : whyNoFanotify(e))
                + ", so this uses inotify, which cannot know who acts: a process is named only where /proc leaves no doubt, else shown as unknown. Listings, and writes through hard links outside a tree, are missed.");
      }
    }
    try {
      return started(
          new NotifySource(NotifySource.INOTIFY, true, scope, MountAbove.NONE, sink, processes));
    } catch (IOException e) {
      throw UserError.failed(
          "inotify cannot watch these paths: "
              + e.getMessage()
              + "; use sudo, or raise the sysctl fs.inotify.max_user_watches");
    }
  }

  static String whyNoFanotify(IOException cause) {
    return Posix.isRoot()
        ? "fanotify is not available here (" + cause.getMessage() + ")"
        : "fanotify needs root";
  }

  private void refuseIf(SourceChoice failed, String message) {
    if (this == failed) {
      throw UserError.failed(message);
    }
  }

  private static EventSource started(EventSource source) throws IOException {
    source.start();
    return source;
  }
}
