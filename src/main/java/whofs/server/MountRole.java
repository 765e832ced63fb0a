package whofs.server;

import static whofs.text.Escapes.escape;

import java.time.Duration;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import whofs.backing.BackingTree;
import whofs.control.ClosingLine;
import whofs.control.LingeringServers;
import whofs.control.ServerStatus;
import whofs.error.UserError;
import whofs.error.Wording;
import whofs.fuse.sharing.MountContext;
import whofs.fuse.sharing.RealDirectory;
import whofs.holders.Dependant;
import whofs.holders.Dependants;
import whofs.holders.Holder;
import whofs.holders.Holders;
import whofs.holders.ServedMount;
import whofs.holders.TreeWatchers;
import whofs.linux.CachedStat;
import whofs.linux.ContainerRoots;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.MountTable;
import whofs.linux.Posix;
import whofs.log.RecordFormat;
import whofs.mount.Confinement;
import whofs.mount.Hazards;
import whofs.mount.LiveMount;
import whofs.mount.MountOptions;
import whofs.mount.MountSource;
import whofs.mount.Preflight;
import whofs.mount.Target;
import whofs.process.Callers;
import whofs.relay.PipeSenders;
import whofs.relay.Senders;
import whofs.source.EventSource;
import whofs.source.Scope;
import whofs.terminal.Console;
import whofs.text.Escapes;

/** A server that mounts over a directory. */
public final class MountRole implements Role {
  /** How long to wait for the FUSE connection to end when no process is seen to hold it. */
  private static final Duration SLOW_END = Duration.ofMillis(500);

  private final Target target;
  private final MountOptions options;
  private @Nullable MountSource source;

  public MountRole(Target target, MountOptions options) {
    this.target = target;
    this.options = options;
  }

  @Override
  public void check(Warnings warnings) throws ErrnoException {
    if (!ContainerRoots.rootOf(target.directory()).equals("/")) {
      throw UserError.failed(
          escape(target.path())
              + " is in another mount namespace, where whofs cannot mount; 'whofs watch' and 'whofs who' take that path");
    }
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
  public List<String> paths() {
    return List.of(target.path());
  }

  @Override
  public EventSource start(Setup setup) throws ErrnoException {
    String directory = target.directory();
    Warnings warnings = setup.warnings();
    Selection selection = setup.settings().selection();
    setup.pipeline().prepareForMountOver(directory);
    // The directory's users can be found only before the mount covers it.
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
    FilterWarnings.warnOfEarlierHolders(holders, selection, warnings);
    MountContext context =
        new MountContext(
            selection.filter(),
            setup.pipeline().sink(),
            new Callers(setup.processes()),
            new RealDirectory(tree),
            inodesOpenForWriting(holders),
            setup.pipeline()::hasRoom,
            setup.settings().log().format() != RecordFormat.TEXT);
    Scope scope = selection.scopeOf(List.of(target.path()));
    MountSource started =
        new MountSource(tree, options, scope, context, setup.processes(), setup.requestStop());
    started.start();
    source = started;
    Senders senders =
        new PipeSenders(context.sink(), "'whofs tail' with eBPF names the sender of each line");
    setup.pipeline().attach(started, paths(), selection.content().isSet() ? senders : Senders.NONE);

    ErrnoException noFanotify = started.whyBypassesAreMissed();
    if (noFanotify != null) {
      Console.say(
          SourceChoice.whyNoFanotify(noFanotify)
              + ", so changes that bypass the mount will be missed: through files and directories opened earlier, earlier bind mounts, and hard links elsewhere");
    }
    if (!mount().filesystem().sharesMappings()) {
      Hazards.reportMappings(holders, warnings);
    }
    sayIfAny(
        "interfaces of the kernel, which work as before and are not logged: ",
        mount().kernelInterfaces().stream().map(Escapes::escape).toList(),
        "");
    sayNestedFilesystems(directory, mountsBefore);
    sayEarlierWriters(holders, target);
    sayIfAny(
        "already watching with inotify: ",
        watchers.stream().map(Holder::fileAndProcess).toList(),
        "; an earlier 'tail -F' gives up at the next rotation, so start it again");
    if (noFanotify != null) {
      sayAlreadyInside(holders);
    }
    if (setup.settings().log().syslog()) {
      Console.say("the syslog daemon's own operations are left out, or each would cause the next");
    }
    return started;
  }

  @Override
  public void announce(Setup setup) {
    Pipeline pipeline = setup.pipeline();
    Console.say(
        "a mount is a filesystem boundary: 'rsync -x' and 'tar --one-file-system' of a parent skip it, and no link or rename crosses it; 'whofs watch' needs no mount");
    String mounted =
        "mounted over "
            + escape(target.directory())
            + ", logging "
            + (target.file() == null ? "" : escape(target.file()) + " ")
            + "to "
            + escape(pipeline.log().name());
    if (!setup.settings().background()) {
      Console.say(mounted + "; Ctrl-C unmounts");
      return;
    }
    Console.say(mounted);
    if (pipeline.file() != null) {
      String file = Wording.shellWord(pipeline.file());
      Console.show("  follow:   tail -F " + file);
      if (setup.settings().log().format() != RecordFormat.BRIEF) {
        Console.show("  briefly:  whofs search --follow --since now --format brief " + file);
      }
    }
    Console.show("  unmount:  whofs unmount " + Wording.shellWord(target.directory()));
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
    lines.addAll(lastUsers(mount()));
    return lines;
  }

  /**
   * Lists the processes that still depend on a foreground mount. {@code whofs unmount} finds them
   * by itself.
   */
  @Override
  public void afterClosingLines() {
    LiveMount mount = mount();
    if (!mount.awaitEnd(Duration.ZERO)) {
      ServedMount served = mount.served();
      List<Dependant> found = new Dependants(List.of(served)).of(served, Holders.through(served));
      // Check again: once the mount has ended, another filesystem may have reused its device
      // number.
      if (!mount.awaitEnd(Duration.ZERO)) {
        LingeringServers.describe(served, found).forEach(Console::show);
      }
    }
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

  private static void sayEarlierWriters(List<Holder> holders, Target target) {
    List<String> writers =
        holders.stream()
            .filter(
                holder ->
                    holder.isWriter()
                        && (target.file() == null || holder.path().equals(target.file())))
            .map(Holder::fileAndProcess)
            .toList();
    sayIfAny("already open for writing: ", writers, "");
  }

  private static void sayNestedFilesystems(String directory, MountTable table) {
    MountTable.Mount real = table.containing(directory);
    List<String> points =
        table.below(directory).stream()
            .filter(table::shows)
            .filter(nested -> real == null || nested.device() != real.device())
            .filter(nested -> !nested.isKernelInterface())
            .map(nested -> escape(nested.point()))
            .toList();
    sayIfAny(
        "nested filesystems now have the mount's device number, so 'rm --one-file-system', 'find -xdev' and 'rsync -x' go into them: ",
        points,
        "");
  }

  private static void sayAlreadyInside(List<Holder> holders) {
    List<String> inside =
        holders.stream()
            .filter(holder -> holder.fd().equals("cwd"))
            .map(holder -> "(" + holder.process() + ")")
            .toList();
    sayIfAny("already inside, and unseen until they cd there again by the full path: ", inside, "");
  }

  /**
   * Returns the closing lines about the processes that still used the mount when it was detached.
   */
  private static List<ClosingLine> lastUsers(LiveMount mount) {
    List<Holder> holders =
        mount.awaitEnd(Duration.ZERO) ? List.of() : Holders.through(mount.served());
    boolean hasEnded = mount.awaitEnd(holders.isEmpty() ? SLOW_END : Duration.ZERO);
    List<ClosingLine> lines =
        new ArrayList<>(
            ClosingLine.notes(
                Confinement.linesAfterUnmount(
                    mount.served().path(), hasEnded ? List.of() : holders)));
    lines.addAll(hasEnded ? ClosingLine.notes(orphanedWatchers(mount)) : draining(holders));
    return lines;
  }

  private static List<String> orphanedWatchers(LiveMount mount) {
    List<String> lines = new ArrayList<>();
    Dependants.among(mount.lastWatchers())
        .forEach(watcher -> lines.add(watcher.line("end or restart it with")));
    if (!lines.isEmpty()) {
      lines.add(0, "whofs: these hear of no more changes, unless they watch again by themselves:");
    }
    return lines;
  }

  private static List<ClosingLine> draining(List<Holder> holders) {
    List<ClosingLine> lines = new ArrayList<>();
    List<String> programs =
        holders.stream()
            .filter(holder -> holder.fd().equals("exe"))
            .map(Holder::fileAndProcess)
            .toList();
    if (!programs.isEmpty()) {
      // The kernel's "Text file busy" guards the mount's inode, and not the real one.
      lines.add(
          ClosingLine.note(
              "these run from the mount, and would crash if their file were overwritten in place; restart them before an update: "
                  + Wording.someOf(programs)));
    }
    List<String> names = holders.stream().map(holder -> "(" + holder.process() + ")").toList();
    lines.add(
        ClosingLine.of(
            ClosingLine.Kind.DRAINING,
            "files that are still open "
                + (names.isEmpty() ? "" : Wording.someOf(names) + " ")
                + "keep working, unlogged, and the server exits when the last is closed"));
    return lines;
  }

  /** Prints a notice that lists the first few items, unless there are none. */
  private static void sayIfAny(String before, List<String> items, String after) {
    if (!items.isEmpty()) {
      Console.say(before + Wording.someOf(items) + after);
    }
  }
}
