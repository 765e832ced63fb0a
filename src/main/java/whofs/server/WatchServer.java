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
import whofs.terminal.Console;
import whofs.terminal.Terminal;
import whofs.text.Escapes;
import whofs.watch.EventSource;
import whofs.watch.Spot;

/** The process behind a watch: it wires the parts together, and runs until it is told to stop. */
public final class WatchServer {
  private static final Duration FOR_EVER = Duration.ofDays(3650);
  private static final int MAX_WRITERS_SHOWN = 10;
  private static final String CHANGED_UNSEEN =
      "proc|sysfs|cgroup2?|nfs4?|cifs|smb3|ceph|9p|virtiofs|fuse.sshfs";

  private final WatchSettings settings;
  private final Warnings warnings;
  private final Recording recording;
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
    List<Spot.Way> ways = settings.paths().stream().map(Spot::wayTo).toList();
    ways.forEach(WatchServer::requireReadable);
    recording =
        new Recording(
            settings.log(),
            settings.selection(),
            settings.trap(),
            warnings,
            !settings.background(),
            ways.get(0).realPath() + ".watch");
    supervisor = new Supervisor(recording.log(), warnings, stop);
    Threads.setOwner(supervisor);
    warnOfBlindSpots(ways);
    Tasks.rename("whofs");
    servedMounts = RunningServers.servedMounts();
    // The search is slow, and once the source runs, actions would be printed before its result.
    for (Spot.Way way : ways) {
      if (settings.answersWho() && way.exists()) {
        earlierWriters.put(way.realPath(), findWriters(way.realPath()));
      }
    }
    source = new Sources(settings, recording.watchOutput(servedMounts, event -> {})).start();
    UnseenKinds.warn(source.via(), settings.selection(), warnings);
  }

  /** Returns false if a thread that it needs has died, or it has waited for an action in vain. */
  public boolean run() throws ErrnoException, InterruptedException {
    while (!source.awaitReady(Duration.ofMillis(100)) && !stop.isRaised()) {
      // A large tree takes a moment, and Ctrl-C must work meanwhile.
    }
    if (settings.trap().command() == null) {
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
        warnings.divertTo(recording.log());
        launcher.release(supervisor.hasFailed());
      }
      stop.await(
          settings.timeLimit(),
          () -> recording.isSprung() || recording.log().isReaderGone() || launcher.hasDied());
      finish().forEach(Console::show);
    }
    recording.awaitBacklog(FOR_EVER);
    return !supervisor.hasFailed() && (!settings.trap().once() || recording.isSprung());
  }

  private void announce() throws ErrnoException {
    List<String> shown = new ArrayList<>();
    for (String path : settings.paths()) {
      Spot.Way way = Spot.wayTo(path);
      shown.add(escape(way.realPath()));
      if (!way.exists()) {
        Console.say(
            escape(path) + " does not exist, so this waits for it; check the name if it should");
      } else if (settings.answersWho()) {
        announceWriters(way.realPath());
        if (!way.realPath().equals(path)) {
          Console.say(
              escape(path) + " leads to " + escape(way.realPath()) + "; the link is watched too");
        }
      }
    }
    String how =
        settings.source() == Source.NOTIFICATIONS
            ? ""
            : " with " + (source.via() == Via.EBPF ? "eBPF" : source.via().label());
    String watching =
        "watching "
            + Wording.someOf(shown)
            + how
            + ", logging to "
            + escape(recording.log().name());
    Console.say(settings.background() ? watching : watching + "; Ctrl-C ends it");
    if (settings.background()) {
      if (recording.file() != null) {
        Console.show("  follow:  tail -F " + Wording.shellWord(recording.file()));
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
      List<String> lines = new ArrayList<>(recording.finish(true));
      if (settings.answersWho() && recording.summary() != null && !settings.trap().once()) {
        lines.add(0, "whofs: " + recording.summary());
      }
      if (settings.trap().once() && !recording.isSprung()) {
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
    EventLog.Totals totals = recording.log().totals();
    return new ServerStatus(
        new ServedMount(settings.paths().get(0), 0, Posix.pid(), -1),
        false,
        recording.log().name(),
        totals.logged(),
        totals.lost(),
        settings.paths());
  }

  private static void warnOfBlindSpots(List<Spot.Way> ways) throws ErrnoException {
    MountTable table = MountTable.own();
    for (Spot.Way way : ways) {
      MountTable.Mount mount = table.containing(way.end().directory());
      if (mount != null && mount.type().matches(CHANGED_UNSEEN)) {
        Console.warn(
            escape(way.realPath())
                + " is on "
                + escape(mount.type())
                + ": only what processes on this machine do to it is seen, not what the kernel or another host changes");
      }
    }
  }

  private static void requireReadable(Spot.Way way) {
    try (Fd directory = Fd.CWD.open(way.end().directory(), Flags.O_PATH);
        Fd end = way.exists() ? Fd.CWD.open(way.realPath(), Flags.O_PATH) : directory.share()) {
      Attributes.checkAccess(directory, Flags.R_OK | Flags.X_OK);
      Attributes.checkAccess(end, Flags.R_OK);
    } catch (ErrnoException e) {
      throw UserError.failed(
          "cannot watch "
              + escape(way.realPath())
              + ": "
              + e.getMessage()
              + "; it and its directory must be readable, so use sudo");
    }
  }
}
