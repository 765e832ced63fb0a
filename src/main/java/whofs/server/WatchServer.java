package whofs.server;

import static whofs.text.Escapes.escape;

import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import whofs.action.BriefFormat;
import whofs.control.ControlServer;
import whofs.control.RunningServers;
import whofs.control.ServerStatus;
import whofs.error.UserError;
import whofs.error.Wording;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Via;
import whofs.holders.Holder;
import whofs.holders.Holders;
import whofs.holders.ServedMount;
import whofs.linux.Attributes;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.MountTable;
import whofs.linux.Posix;
import whofs.linux.SpareDescriptors;
import whofs.linux.Tasks;
import whofs.linux.Threads;
import whofs.log.EventLog;
import whofs.process.Identities;
import whofs.process.ProcessImage;
import whofs.source.EventSource;
import whofs.source.WatchTarget;
import whofs.terminal.Console;
import whofs.terminal.Terminal;
import whofs.text.Escapes;

/** The process behind a watch: it wires the parts together, and runs until it is told to stop. */
public final class WatchServer {
  private static final Duration FOR_EVER = Duration.ofDays(3650);
  private static final int MAX_WRITERS_SHOWN = 10;
  private static final String CHANGED_UNSEEN =
      "proc|sysfs|cgroup2?|nfs4?|cifs|smb3|ceph|9p|virtiofs|fuse.sshfs";

  private final WatchSettings settings;
  private final Warnings warnings;
  private final Pipeline pipeline;
  private final Supervisor supervisor;
  private final SpareDescriptors spares = new SpareDescriptors();
  private final StopSignal stop = new StopSignal();
  private final Launcher launcher = new Launcher();
  private final List<ServedMount> servedMounts;
  private final Map<String, List<String>> earlierWriters = new HashMap<>();
  private final EventSource source;
  private @Nullable List<String> closingLines;

  public WatchServer(WatchSettings settings, Warnings warnings) throws ErrnoException {
    this.settings = settings;
    this.warnings = warnings;
    List<WatchTarget.ResolvedPath> resolvedPaths =
        settings.paths().stream().map(WatchTarget::resolve).toList();
    resolvedPaths.forEach(WatchServer::requireReadable);
    pipeline =
        new Pipeline(
            settings.log(),
            settings.selection(),
            settings.onAction(),
            warnings,
            !settings.background(),
            resolvedPaths.get(0).realPath() + ".watch");
    supervisor = new Supervisor(pipeline.log(), warnings, stop);
    Threads.setOwner(supervisor);
    warnOfBlindSpots(resolvedPaths);
    Tasks.rename("whofs");
    servedMounts = RunningServers.servedMounts();
    // The search is slow, and once the source runs, actions would be printed before its result.
    for (WatchTarget.ResolvedPath resolved : resolvedPaths) {
      if (settings.answersWho() && resolved.exists()) {
        earlierWriters.put(resolved.realPath(), findWriters(resolved.realPath()));
      }
    }
    source = new Sources(settings, pipeline.watchOutput(servedMounts, event -> {})).start();
    FilterWarnings.warn(source.via(), settings.selection(), warnings);
  }

  /** Returns false if a thread that it needs has died, or it has waited for an action in vain. */
  public boolean run() throws ErrnoException, InterruptedException {
    while (!source.awaitReady(Duration.ofMillis(100)) && !stop.isRaised()) {
      // A large tree takes a moment, and Ctrl-C must work meanwhile.
    }
    if (settings.onAction().command() == null) {
      Posix.leaveWorkingDirectory();
    }
    try (ControlServer control =
        settings.background()
            ? new ControlServer(0, this::status, this::stopOnRequest, spares)
            : null) {
      announce();
      if (control != null) {
        control.start();
        Posix.startSession();
        warnings.divertTo(pipeline.log());
        launcher.release(supervisor.hasFailed());
      }
      stop.await(
          settings.timeLimit(),
          () -> pipeline.hasActionCome() || pipeline.log().isReaderGone() || launcher.hasDied());
      finish().forEach(Console::show);
    }
    pipeline.awaitBacklog(FOR_EVER);
    return !supervisor.hasFailed() && (!settings.onAction().once() || pipeline.hasActionCome());
  }

  private void announce() throws ErrnoException {
    List<String> shown = new ArrayList<>();
    for (String path : settings.paths()) {
      WatchTarget.ResolvedPath resolved = WatchTarget.resolve(path);
      shown.add(escape(resolved.realPath()));
      if (!resolved.exists()) {
        Console.say(
            escape(path) + " does not exist, so this waits for it; check the name if it should");
      } else if (settings.answersWho()) {
        announceWriters(resolved.realPath());
        if (!resolved.realPath().equals(path)) {
          Console.say(
              escape(path)
                  + " leads to "
                  + escape(resolved.realPath())
                  + "; the link is watched too");
        }
      }
    }
    String how =
        settings.source() == SourceChoice.NOTIFICATIONS
            ? ""
            : " with " + (source.via() == Via.EBPF ? "eBPF" : source.via().label());
    String watching =
        "watching " + Wording.someOf(shown) + how + ", logging to " + escape(pipeline.log().name());
    Console.say(settings.background() ? watching : watching + "; Ctrl-C ends it");
    if (settings.background()) {
      if (pipeline.file() != null) {
        Console.show("  follow:  tail -F " + Wording.shellWord(pipeline.file()));
      }
      Console.show("  stop:    whofs stop " + Wording.shellWord(settings.paths().get(0)));
    }
  }

  private List<String> findWriters(String path) throws ErrnoException {
    return Holders.of(path, servedMounts, Holders.QUICK_LINK_SEARCH).holders().stream()
        .filter(holder -> holder.isWriter() && !launcher.is(holder.pid()))
        .map(WatchServer::describe)
        .distinct()
        .limit(MAX_WRITERS_SHOWN + 1L)
        .toList();
  }

  private void announceWriters(String path) throws ErrnoException {
    List<String> writers =
        earlierWriters.containsKey(path) ? earlierWriters.get(path) : findWriters(path);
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

  private static String describe(Holder holder) {
    Caller caller =
        new Caller(
            holder.pid(),
            Event.UNKNOWN,
            holder.comm(),
            holder.uid(),
            Event.UNKNOWN,
            Identities.of(holder.pid(), ProcessImage.of(holder.pid())));
    return "  "
        + escape(holder.path())
        + (holder.deleted() ? " (deleted)" : "")
        + "  "
        + BriefFormat.describe(caller, Terminal.screen());
  }

  private String stopOnRequest() {
    String lines = String.join("\n", finish());
    stop.raise();
    return lines;
  }

  private synchronized List<String> finish() {
    if (closingLines == null) {
      spares.release();
      source.stop();
      List<String> lines = new ArrayList<>(pipeline.finish(true));
      if (settings.answersWho() && pipeline.summary() != null && !settings.onAction().once()) {
        lines.add(0, "whofs: " + pipeline.summary());
      }
      if (settings.onAction().once() && !pipeline.hasActionCome()) {
        lines.add("whofs: no matching action came");
      }
      if (settings.background()) {
        lines.add(
            "whofs: stopped watching "
                + Wording.someOf(settings.paths().stream().map(Escapes::escape).toList()));
      }
      closingLines = lines;
    }
    return closingLines;
  }

  private ServerStatus status() {
    EventLog.Totals totals = pipeline.log().totals();
    return new ServerStatus(
        new ServedMount(settings.paths().get(0), 0, Posix.pid(), -1),
        false,
        pipeline.log().name(),
        totals.logged(),
        totals.lost(),
        settings.paths());
  }

  private static void warnOfBlindSpots(List<WatchTarget.ResolvedPath> resolvedPaths)
      throws ErrnoException {
    MountTable table = MountTable.own();
    for (WatchTarget.ResolvedPath resolved : resolvedPaths) {
      MountTable.Mount mount = table.containing(resolved.end().directory());
      if (mount != null && mount.type().matches(CHANGED_UNSEEN)) {
        Console.warn(
            escape(resolved.realPath())
                + " is on "
                + escape(mount.type())
                + ": only what processes on this machine do to it is seen, not what the kernel or another host changes");
      }
    }
  }

  private static void requireReadable(WatchTarget.ResolvedPath resolved) {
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
