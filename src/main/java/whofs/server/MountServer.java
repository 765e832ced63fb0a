package whofs.server;

import static whofs.text.Escapes.escape;

import java.time.Duration;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import whofs.backing.BackingTree;
import whofs.control.ControlServer;
import whofs.control.RunningServers;
import whofs.control.ServerStatus;
import whofs.error.Debug;
import whofs.error.UserError;
import whofs.event.Via;
import whofs.filter.EventFilter;
import whofs.fuse.Filesystem;
import whofs.fuse.request.Reporter;
import whofs.fuse.sharing.MountContext;
import whofs.holders.Holder;
import whofs.holders.Holders;
import whofs.holders.ServedMount;
import whofs.holders.TreeWatchers;
import whofs.linux.CachedStat;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.MountTable;
import whofs.linux.Posix;
import whofs.linux.SpareDescriptors;
import whofs.linux.Tasks;
import whofs.linux.Threads;
import whofs.log.EventLog;
import whofs.log.RecordFormat;
import whofs.mount.Hazards;
import whofs.mount.LiveMount;
import whofs.mount.MountOptions;
import whofs.mount.Preflight;
import whofs.mount.Target;
import whofs.process.Callers;
import whofs.source.WatchOutput;
import whofs.source.notify.NotifySource;
import whofs.source.notify.OwnChanges;
import whofs.source.notify.Scope;
import whofs.terminal.Console;

/** The process behind a mount: it wires the parts together, and runs until the last file closes. */
public final class MountServer {
  /** Time for the kernel to deliver the last releases and end an idle connection. */
  private static final Duration LAST_REQUESTS = Duration.ofMillis(150);

  private static final Duration DRAIN_TICK = Duration.ofSeconds(1);

  /**
   * The threads that a mount starts, its crash guard, and a few workers. A start that lacked one of
   * them would fail only after it had covered the directory.
   */
  private static final int THREADS_TO_MOUNT = 16;

  private final boolean foreground;
  private final @Nullable Duration timeLimit;
  private final Target target;
  private final StopSignal stop = new StopSignal();
  private final Launcher launcher = new Launcher();
  private final Warnings warnings;
  private final Pipeline pipeline;
  private final Supervisor supervisor;
  private final SpareDescriptors spares = new SpareDescriptors();
  private final @Nullable NotifySource bypasses;
  private final OwnChanges ownChanges = new OwnChanges();
  private final Filesystem filesystem;
  private final LiveMount mount;
  private @Nullable List<String> closingLines;

  /** Checks everything that can be checked, then mounts. */
  public MountServer(MountSettings settings, Warnings warnings) throws ErrnoException {
    this.warnings = warnings;
    foreground = settings.foreground();
    timeLimit = settings.timeLimit();
    target = settings.target();
    Selection selection = settings.selection();
    MountOptions options = settings.options();
    if (target.file() != null) {
      selection.filter().presume(EventFilter.onPaths(target.file()::equals));
      warnOfOtherNames(target.file());
    }
    Preflight.check(target.directory(), options);
    FilterWarnings.warn(Via.FUSE, selection, warnings);
    pipeline =
        new Pipeline(
            settings.log(), selection, ActionSettings.NONE, warnings, foreground, target.path());
    supervisor = new Supervisor(pipeline.log(), warnings, stop);
    Threads.setOwner(supervisor);
    pipeline.prepareForMountOver(target.directory());
    List<ServedMount> servedMounts = RunningServers.servedMounts();
    List<Holder> holders =
        Holders.of(target.directory(), servedMounts, Holders.QUICK_LINK_SEARCH).holders().stream()
            .filter(holder -> !launcher.is(holder.pid()))
            .toList();

    Hazards.report(target.directory(), holders, warnings);
    List<Holder> watchers = TreeWatchers.of(target.directory());

    Posix.startSession();
    Posix.leaveWorkingDirectory();
    Posix.raiseFileLimits();
    Tasks.rename("whofs");
    MountTable mountsBefore = MountTable.own();
    BackingTree tree = new BackingTree(target.directory(), mountsBefore);
    Hazards.reportMemoryLimit(target.directory(), mountsBefore, warnings);
    FilterWarnings.warnOfFlush(tree.volumes(), selection, warnings);
    Callers callers = new Callers(selection.needsIdentity());
    filesystem =
        new Filesystem(
            tree,
            new Reporter(
                callers, pipeline.origin(), pipeline, warnings, pipeline.log()::takesAtOnce),
            settings.log().format() != RecordFormat.TEXT);
    bypasses = watchBypasses(tree, pipeline.watchOutput(servedMounts, filesystem::noticeBypass));
    MountContext context =
        new MountContext(
            selection.filter(),
            pipeline,
            pipeline.origin(),
            callers,
            inodesOpenForWriting(holders),
            bypasses != null,
            ownChanges::note);
    Threads.requireRoomFor(THREADS_TO_MOUNT);
    mount = LiveMount.start(filesystem, context, tree, options, warnings, stop::raise);
    if (!filesystem.sharesMappings()) {
      Hazards.reportMappings(holders, warnings);
    }
    Announcement.kernelInterfaces(mount.kernelInterfaces());
    Announcement.nestedFilesystems(target.directory(), mountsBefore);
    Announcement.earlierWriters(holders, target);
    Announcement.earlierWatchers(watchers);
    if (bypasses == null) {
      Announcement.alreadyInside(holders);
    }
    if (settings.log().syslog()) {
      Console.say("the syslog daemon's own operations are left out, or each would cause the next");
    }
  }

  private void warnOfOtherNames(String file) throws ErrnoException {
    if (Fd.CWD.stat(file).links() > 1) {
      warnings.accept(
          escape(file)
              + " has other names, and its use by those in the same directory is not logged; 'whofs watch' follows them all");
    }
  }

  /** Call it before the mount covers their paths. */
  private static Set<Long> inodesOpenForWriting(List<Holder> holders) {
    Set<Long> inodes = new HashSet<>();
    for (Holder holder : holders) {
      try {
        if (holder.isWriter()) {
          inodes.add(CachedStat.of(holder.path()).stat().inode());
        }
      } catch (ErrnoException e) {
        // It has no name, so nobody can open it through the mount.
      }
    }
    return inodes;
  }

  private @Nullable NotifySource watchBypasses(BackingTree tree, WatchOutput output) {
    // The neighbours of a single file are watched too: they are in the mount, and can take its
    // name.
    List<String> paths = Stream.of(tree.path(), target.path()).distinct().toList();
    try {
      return NotifySource.withFanotify(
          paths,
          new Scope(false, new Scope.Beneath(tree.root(), tree.isPrivateCopy(), ownChanges)),
          false,
          output);
    } catch (ErrnoException e) {
      Announcement.bypassesMissed(e);
      return null;
    }
  }

  /** Returns false if a thread that the mount needs has died. */
  public boolean run() throws ErrnoException, InterruptedException {
    try (ControlServer control =
        new ControlServer(mount.served().device(), this::status, this::unmountOnRequest, spares)) {
      control.start();
      Announcement.mounted(target, pipeline, foreground);
      if (!foreground) {
        warnings.divertTo(pipeline.log());
        Debug.note(Debug.versions());
      }
      Debug.note("mounted " + target.directory() + " with " + String.join(",", mount.options()));
      if (!foreground) {
        launcher.release(supervisor.hasFailed());
      }
      awaitUnmount().forEach(Console::show);
      if (foreground) {
        Announcement.dependants(mount);
      }
      while (!mount.awaitEnd(Duration.ZERO) || !pipeline.awaitBacklog(Duration.ZERO)) {
        launcher.release(supervisor.hasFailed());
        if (mount.awaitEnd(DRAIN_TICK)) {
          pipeline.awaitBacklog(DRAIN_TICK);
        }
      }
    }
    return !supervisor.hasFailed();
  }

  private List<String> awaitUnmount() throws InterruptedException {
    Duration limit = timeLimit;
    String lastWarning = "";
    while (true) {
      stop.await(limit, this::shouldEnd);
      try {
        return unmount(foreground);
      } catch (UserError e) {
        // Exiting would leave a dead directory, so the mount goes on.
        String warning = String.valueOf(e.getMessage());
        if (!warning.equals(lastWarning) || !shouldEnd()) {
          warnings.accept(warning);
          Debug.trace(e);
        }
        lastWarning = warning;
        limit = null;
      }
    }
  }

  private boolean shouldEnd() {
    return supervisor.hasFailed()
        || launcher.hasDied()
        || pipeline.log().isReaderGone()
        || mount.awaitEnd(Duration.ZERO);
  }

  private String unmountOnRequest() {
    String lines = String.join("\n", unmount(true));
    stop.raise();
    return lines;
  }

  /** Gives the directory back and ends the log. Returns what the user should be told. */
  private synchronized List<String> unmount(boolean userIsTold) {
    if (closingLines == null) {
      spares.release();
      filesystem.beginDraining();
      mount.detach();
      if (bypasses != null) {
        // It goes on, for those who follow a file on the draining mount.
        bypasses.catchUp();
      }
      mount.awaitEnd(LAST_REQUESTS);
      filesystem.finishLog();
      List<String> lines = new ArrayList<>(pipeline.finish(userIsTold));
      lines.add("whofs: unmounted " + escape(target.directory()));
      lines.addAll(Announcement.lastUsers(mount));
      closingLines = lines;
    }
    return closingLines;
  }

  private ServerStatus status() {
    EventLog.Totals totals = pipeline.log().totals();
    return new ServerStatus(
        mount.served(),
        !mount.isAttached(),
        pipeline.log().name(),
        totals.logged(),
        totals.lost(),
        List.of());
  }
}
