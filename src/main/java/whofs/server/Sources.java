package whofs.server;

import whofs.error.UserError;
import whofs.event.Event;
import whofs.linux.ErrnoException;
import whofs.linux.Posix;
import whofs.source.EventSource;
import whofs.source.WatchOutput;
import whofs.source.ebpf.EbpfSource;
import whofs.source.ebpf.Unavailable;
import whofs.source.notify.NotifySource;
import whofs.source.notify.Scope;
import whofs.terminal.Console;

/**
 * Starts the source that the user asked for, or the best that works, and says why any better one
 * does not.
 */
final class Sources {
  private final WatchSettings settings;
  private final WatchOutput output;
  private final Scope scope;

  Sources(WatchSettings settings, WatchOutput output) {
    this.settings = settings;
    this.output = output;
    this.scope = new Scope(settings.selection().admitsUses(), null);
  }

  EventSource start() {
    SourceChoice source = settings.source();
    if (source == SourceChoice.AUTO || source == SourceChoice.EBPF) {
      try {
        return EbpfSource.start(
            settings.paths(), op -> settings.selection().admits(op, Event.UNKNOWN), output);
      } catch (Unavailable e) {
        if (source == SourceChoice.EBPF) {
          throw UserError.failed(
              "cannot use eBPF: " + e.getMessage() + "; leave out --source, or give auto");
        }
        if (Posix.isRoot()) {
          Console.say("not using eBPF: " + e.getMessage());
        }
      }
    }
    if (source != SourceChoice.INOTIFY) {
      try {
        return NotifySource.withFanotify(
            settings.paths(), scope, source != SourceChoice.FANOTIFY, output);
      } catch (ErrnoException e) {
        if (source == SourceChoice.FANOTIFY) {
          throw UserError.failed(
              Announcement.whyNoFanotify(e) + "; leave out --source, or give inotify");
        }
        Console.warn(
            (source == SourceChoice.AUTO && !Posix.isRoot()
                    ? "eBPF and fanotify need root"
                    : Announcement.whyNoFanotify(e))
                + ", so this uses inotify, which cannot know who acts: a process is named only where /proc leaves no doubt, else shown as unknown. Listings, and writes through hard links outside a tree, are missed.");
      }
    }
    try {
      return NotifySource.withInotify(settings.paths(), scope, output);
    } catch (ErrnoException e) {
      throw UserError.failed(
          "inotify cannot watch these paths: "
              + e.getMessage()
              + "; use sudo, or raise the sysctl fs.inotify.max_user_watches");
    }
  }
}
