package whofs.server;

import static whofs.text.Escapes.escape;

import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import whofs.backing.BackingTree;
import whofs.control.ClosingLine;
import whofs.control.ServerStatus;
import whofs.fuse.sharing.MountContext;
import whofs.fuse.sharing.RealDirectory;
import whofs.holders.Holder;
import whofs.holders.Holders;
import whofs.holders.TreeWatchers;
import whofs.linux.CachedStat;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.MountTable;
import whofs.linux.Posix;
import whofs.log.RecordFormat;
import whofs.mount.Hazards;
import whofs.mount.LiveMount;
import whofs.mount.MountOptions;
import whofs.mount.MountSource;
import whofs.mount.Preflight;
import whofs.mount.Target;
import whofs.process.Callers;
import whofs.source.EventSource;
import whofs.source.Scope;
import whofs.terminal.Console;

/** A server that mounts over a directory. */
public final class MountRole implements Role {
  private final Target target;
  private final MountOptions options;
  private @Nullable MountSource source;

  public MountRole(Target target, MountOptions options) {
    this.target = target;
    this.options = options;
  }

  @Override
  public void check(Warnings warnings) throws ErrnoException {
    if (target.file() != null && Fd.CWD.stat(target.file()).links() > 1) {
      warnings.accept(
          escape(target.file())
              + " has other names, and its use by those in the same directory is not logged; 'whofs watch' follows them all");
    }
    Preflight.check(target.directory(), options);
  }

  @Override
  public String logName() {
    return target.path();
  }

  @Override
  public EventSource start(Setup setup) throws ErrnoException {
    String directory = target.directory();
    Warnings warnings = setup.warnings();
    Selection selection = setup.settings().selection();
    setup.pipeline().prepareForMountOver(directory);
    // Who uses the directory can be found only before the mount covers it.
    List<Holder> holders =
        Holders.of(directory, setup.otherServers(), Holders.QUICK_LINK_SEARCH).holders().stream()
            .filter(holder -> !setup.launcher().is(holder.pid()))
            .toList();
    Hazards.report(directory, holders, warnings);
    List<Holder> watchers = TreeWatchers.of(directory);

    Posix.startSession();
    Posix.leaveWorkingDirectory();
    Posix.raiseFileLimits();
    MountTable mountsBefore = MountTable.own();
    BackingTree tree = new BackingTree(directory, mountsBefore);
    Hazards.reportMemoryLimit(directory, mountsBefore, warnings);
    FilterWarnings.warnOfFlush(tree.volumes(), selection, warnings);
    MountContext context =
        new MountContext(
            selection.filter(),
            setup.pipeline().sink(),
            new Callers(setup.processes()),
            new RealDirectory(tree),
            inodesOpenForWriting(holders),
            setup.pipeline().log()::takesAtOnce,
            setup.settings().log().format() != RecordFormat.TEXT);
    Scope scope = selection.scopeOf(List.of(target.path()));
    MountSource started =
        new MountSource(tree, options, scope, context, setup.processes(), setup.requestStop());
    started.start();
    source = started;

    ErrnoException noFanotify = started.whyBypassesAreMissed();
    if (noFanotify != null) {
      MountNotices.bypassesMissed(noFanotify);
    }
    if (!mount().filesystem().sharesMappings()) {
      Hazards.reportMappings(holders, warnings);
    }
    MountNotices.kernelInterfaces(mount().kernelInterfaces());
    MountNotices.nestedFilesystems(directory, mountsBefore);
    MountNotices.earlierWriters(holders, target);
    MountNotices.earlierWatchers(watchers);
    if (noFanotify != null) {
      MountNotices.alreadyInside(holders);
    }
    if (setup.settings().log().syslog()) {
      Console.say("the syslog daemon's own operations are left out, or each would cause the next");
    }
    return started;
  }

  @Override
  public void announce(Setup setup) {
    MountNotices.mounted(target, setup.pipeline(), !setup.settings().background());
  }

  @Override
  public String describe() {
    return "mounted " + target.directory() + " with " + String.join(",", mount().options());
  }

  @Override
  public ServerStatus status(String log, long logged, long lost) {
    return new ServerStatus(mount().served(), !mount().isAttached(), log, logged, lost, List.of());
  }

  @Override
  public boolean isMount() {
    return true;
  }

  @Override
  public List<ClosingLine> closingLines(Setup setup, List<ClosingLine> ofPipeline) {
    List<ClosingLine> lines = new ArrayList<>(ofPipeline);
    lines.add(ClosingLine.note("unmounted " + escape(target.directory())));
    lines.addAll(MountNotices.lastUsers(mount()));
    return lines;
  }

  @Override
  public void afterClosingLines() {
    MountNotices.dependants(mount());
  }

  private LiveMount mount() {
    return Objects.requireNonNull(source, "it has been started").mount();
  }

  private static Set<Long> inodesOpenForWriting(List<Holder> holders) {
    Set<Long> inodes = new HashSet<>();
    for (Holder holder : holders) {
      try {
        if (holder.isWriter()) {
          inodes.add(CachedStat.of(holder.path()).stat().inode());
        }
      } catch (ErrnoException e) {
        // The file has no name, so nobody can open it through the mount.
      }
    }
    return inodes;
  }
}
