package whofs.server;

import static whofs.text.Escapes.escape;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import whofs.action.BriefFormat;
import whofs.content.ContentSettings;
import whofs.control.ClosingLine;
import whofs.control.ServerStatus;
import whofs.error.UserError;
import whofs.error.Wording;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Identity;
import whofs.holders.Holder;
import whofs.holders.Holders;
import whofs.holders.ServedMount;
import whofs.linux.Attributes;
import whofs.linux.ContainerRoots;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.MountTable;
import whofs.linux.Posix;
import whofs.linux.Stat;
import whofs.process.Identities;
import whofs.process.ProcessImage;
import whofs.relay.Journal;
import whofs.relay.PipeSenders;
import whofs.relay.Senders;
import whofs.relay.TappedSenders;
import whofs.source.Capabilities;
import whofs.source.Capabilities.Fact;
import whofs.source.EventSource;
import whofs.source.Tap;
import whofs.source.WatchTarget;
import whofs.source.WatchTarget.ResolvedPath;
import whofs.source.notify.NotifySource;
import whofs.terminal.Console;
import whofs.terminal.Terminal;
import whofs.text.Escapes;

/** A server that watches paths with eBPF or notifications, for {@code who} and {@code watch}. */
public final class WatchRole implements Role {
  private static final int MAX_WRITERS_SHOWN = 10;

  /**
   * Matches the types of filesystem whose files the kernel or another host changes, with no local
   * process to report.
   */
  private static final String CHANGED_UNSEEN =
      "proc|sysfs|cgroup2?|nfs4?|cifs|smb3|ceph|9p|virtiofs|fuse.sshfs";

  private final List<String> paths;
  private final SourceChoice choice;
  private final boolean answersWho;
  private final Map<String, List<Holder>> earlierWriters = new HashMap<>();
  private final List<String> specialFiles = new ArrayList<>();
  private final Map<String, String> realPaths = new HashMap<>();
  private final Set<String> lostPaths = new HashSet<>();
  private Capabilities capabilities = NotifySource.INOTIFY;

  /**
   * @param paths absolute, with their symlinks unresolved
   * @param answersWho for {@code who}: list the current writers at the start, and count the actions
   *     at the end
   */
  public WatchRole(List<String> paths, SourceChoice choice, boolean answersWho) {
    this.paths = paths;
    this.choice = choice;
    this.answersWho = answersWho;
  }

  @Override
  public void check(Warnings warnings) {
    paths.stream().map(WatchTarget::resolve).forEach(WatchRole::requireReadable);
  }

  @Override
  public String logName() {
    return WatchTarget.resolve(paths.get(0)).realPath() + ".watch";
  }

  @Override
  public List<String> paths() {
    return paths;
  }

  @Override
  public EventSource start(Setup setup) throws ErrnoException {
    MountTable mounts = MountTable.own();
    for (String path : paths) {
      ResolvedPath resolved = WatchTarget.resolve(path);
      realPaths.put(path, resolved.realPath());
      warnOfBlindSpot(resolved, mounts);
      // Search now, because the search is slow: once the source runs, actions would be printed
      // before the list of writers.
      if ((answersWho || setup.settings().selection().content().isSet()) && resolved.exists()) {
        earlierWriters.put(resolved.realPath(), findWriters(setup, resolved.realPath()));
      }
    }
    EventSource source =
        choice.start(
            setup.settings().selection().scopeOf(paths),
            setup.pipeline().sink(),
            setup.processes());
    capabilities = source.capabilities();
    paths.forEach(path -> warnIfSpecial(WatchTarget.resolve(path), source.capabilities()));
    setup.pipeline().attach(source, paths, sendersFor(source, setup));
    return source;
  }

  /** Starts the best search for senders that the source and the options allow. */
  private Senders sendersFor(EventSource source, Setup setup) {
    List<Integer> writers =
        earlierWriters.values().stream().flatMap(List::stream).map(Holder::pid).distinct().toList();
    Tap tap = source.tap();
    if (tap != null) {
      TappedSenders senders = new TappedSenders(tap);
      senders.start(
          paths.stream().map(path -> WatchTarget.resolve(path).realPath()).toList(), writers);
      return senders;
    }
    ContentSettings content = setup.settings().selection().content();
    String advice =
        source.capabilities().lacks(Fact.MESSAGES)
            ? "only eBPF can tell who sent each line"
            : "'whofs tail' names the sender of each line";
    Senders fromProc = new PipeSenders(setup.pipeline().sink(), advice);
    if (!content.wantsLines()) {
      return answersWho || content.isSet() ? fromProc : Senders.NONE;
    }
    Journal journal = new Journal(fromProc);
    journal.start(writers);
    return journal;
  }

  @Override
  public void announce(Setup setup) throws ErrnoException {
    List<String> shown = new ArrayList<>();
    for (String path : paths) {
      ResolvedPath resolved = WatchTarget.resolve(path);
      shown.add(escape(resolved.realPath()));
      if (!resolved.exists()) {
        Console.say(
            escape(path) + " does not exist, so this waits for it; check the name if it should");
      } else if (answersWho) {
        announceWriters(setup, resolved.realPath());
        if (!resolved.realPath().equals(path)) {
          Console.say(
              escape(path)
                  + " leads to "
                  + escape(resolved.realPath())
                  + "; the link is watched too");
        }
      }
    }
    String how = choice == SourceChoice.NOTIFICATIONS ? "" : " with " + capabilities.name();
    String watching =
        "watching "
            + Wording.someOf(shown)
            + how
            + ", logging to "
            + escape(setup.pipeline().log().name());
    if (!setup.settings().background()) {
      Console.say(watching + "; Ctrl-C ends it");
      return;
    }
    Console.say(watching);
    String file = setup.pipeline().file();
    if (file != null) {
      Console.show("  follow:  tail -F " + Wording.shellWord(file));
    }
    Console.show("  stop:    whofs stop " + Wording.shellWord(paths.get(0)));
  }

  @Override
  public String describe() {
    return "watching with " + capabilities.name();
  }

  @Override
  public ServerStatus status(String log, long logged, long lost) {
    return new ServerStatus(
        new ServedMount(paths.get(0), 0, Posix.pid(), -1), false, log, logged, lost, paths);
  }

  @Override
  public boolean isMount() {
    return false;
  }

  @Override
  public boolean hasLostItsPaths(Setup setup) {
    for (String path : paths) {
      if (ContainerRoots.isGone(realPaths.getOrDefault(path, path)) && lostPaths.add(path)) {
        setup
            .warnings()
            .accept(
                "the process behind "
                    + escape(path)
                    + " has gone, and the watch of it has ended; name another process of its container");
      }
    }
    return lostPaths.containsAll(paths);
  }

  @Override
  public List<ClosingLine> closingLines(Setup setup, List<ClosingLine> ofPipeline) {
    List<ClosingLine> lines = new ArrayList<>(ofPipeline);
    boolean once = setup.settings().onAction().once();
    String counts = setup.pipeline().countOfActions();
    if (answersWho && counts != null && !once) {
      lines.add(0, ClosingLine.note(counts.isEmpty() ? explainSilence(setup) : counts));
    }
    if (once && !setup.pipeline().isSatisfied()) {
      lines.add(ClosingLine.note("no matching action came"));
    }
    if (setup.settings().background()) {
      lines.add(
          ClosingLine.note(
              "stopped watching " + Wording.someOf(paths.stream().map(Escapes::escape).toList())));
    }
    return lines;
  }

  /** Says that nothing happened only if nothing could have happened unseen. */
  private String explainSilence(Setup setup) {
    if (!specialFiles.isEmpty()) {
      return "no change was seen, but data that went through "
          + Wording.someOf(specialFiles)
          + " cannot be";
    }
    Selection selection = setup.settings().selection();
    if (selection.failedOnly() && capabilities.lacks(Fact.FAILURES)) {
      return capabilities.name() + " sees no failed calls, so there may have been some";
    }
    if (selection.slowMicros() != Event.UNKNOWN && capabilities.lacks(Fact.DURATIONS)) {
      return capabilities.name() + " does not time calls, so there may have been slow ones";
    }
    if (selection.content().wantsLines()) {
      return "no line was written";
    }
    return selection.changesOnly()
        ? "nothing changed; reads were left out, and --perm r shows them"
        : "nothing happened";
  }

  private void warnIfSpecial(ResolvedPath resolved, Capabilities source) {
    String path = resolved.realPath();
    Stat stat;
    try {
      stat = Fd.CWD.stat(path);
    } catch (ErrnoException e) {
      return;
    }
    boolean isChannel = stat.type() == Stat.S_IFSOCK || stat.type() == Stat.S_IFIFO;
    if (!stat.isRegular() && !stat.isDirectory() && (!isChannel || source.lacks(Fact.MESSAGES))) {
      specialFiles.add(escape(path));
      Console.warn(
          escape(path)
              + (stat.type() == Stat.S_IFSOCK
                  ? " is a socket, whose messages whofs cannot see here; 'whofs holders' lists who is connected"
                  : " is a FIFO or a device, whose reads and writes whofs may not see; 'whofs holders' lists who has it open")
              + (isChannel ? ", and eBPF sees who sends to it" : ""));
    }
  }

  private static List<Holder> findWriters(Setup setup, String path) throws ErrnoException {
    return Holders.of(path, setup.otherServers(), Holders.QUICK_LINK_SEARCH).holders().stream()
        .filter(holder -> holder.isWriter() && !setup.launcher().is(holder.pid()))
        .toList();
  }

  private void announceWriters(Setup setup, String path) throws ErrnoException {
    List<String> writers =
        (earlierWriters.containsKey(path) ? earlierWriters.get(path) : findWriters(setup, path))
            .stream().map(WatchRole::lineFor).distinct().limit(MAX_WRITERS_SHOWN + 1L).toList();
    Console.say(
        writers.isEmpty()
            ? (Posix.isRoot() ? "nobody has " : "none of your processes has ")
                + escape(path)
                + " open for writing"
            : "open for writing now:");
    writers.stream().limit(MAX_WRITERS_SHOWN).forEach(Console::show);
    if (writers.size() > MAX_WRITERS_SHOWN) {
      Console.show("  and more; see whofs holders " + Wording.shellWord(path));
    }
  }

  private static String lineFor(Holder holder) {
    Identity identity = Identities.of(holder.pid(), ProcessImage.of(holder.pid()));
    Caller caller =
        new Caller(
            holder.pid(), Event.UNKNOWN, holder.comm(), holder.uid(), Event.UNKNOWN, identity);
    return "  "
        + escape(holder.path())
        + (holder.deleted() ? " (deleted)" : "")
        + "  "
        + BriefFormat.describe(caller, Terminal.screen());
  }

  private static void warnOfBlindSpot(ResolvedPath resolved, MountTable mounts) {
    MountTable.Mount mount = mounts.containing(resolved.end().directory());
    if (mount != null && mount.type().matches(CHANGED_UNSEEN)) {
      Console.warn(
          escape(resolved.realPath())
              + " is on "
              + escape(mount.type())
              + ": only what processes on this machine do to it is seen, not what the kernel or another host changes");
    }
  }

  private static void requireReadable(ResolvedPath resolved) {
    try (Fd directory = Fd.CWD.open(resolved.end().directory(), Flags.O_PATH);
        Fd end =
            resolved.exists()
                ? Fd.CWD.open(resolved.realPath(), Flags.O_PATH)
                : directory.share()) {
      Attributes.checkAccess(directory, Flags.R_OK | Flags.X_OK);
      Attributes.checkAccess(end, Flags.R_OK);
    } catch (ErrnoException e) {
      throw UserError.failed(
          "cannot watch "
              + escape(resolved.realPath())
              + ": "
              + e.getMessage()
              + "; it and its directory must be readable, so use sudo");
    }
  }
}
