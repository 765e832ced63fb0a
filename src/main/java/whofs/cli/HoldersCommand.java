package whofs.cli;

import static whofs.text.Escapes.escape;

import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;
import whofs.control.RunningServers;
import whofs.error.Wording;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Identity;
import whofs.event.OpenFlag;
import whofs.event.Operation;
import whofs.event.Origin;
import whofs.filter.EventFilter;
import whofs.holders.Holder;
import whofs.holders.HolderLocks;
import whofs.holders.Holders;
import whofs.holders.OtherHolders;
import whofs.holders.ServedMount;
import whofs.linux.BlockDevices;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.MountTable;
import whofs.linux.Posix;
import whofs.mount.Target;
import whofs.process.Attribution;
import whofs.process.Proc;
import whofs.terminal.Console;
import whofs.terminal.Terminal;
import whofs.text.Amounts;
import whofs.text.PathNames;

/** {@code whofs holders}. */
@Command(
    name = "holders",
    abbreviateSynopsis = true,
    sortOptions = false,
    description = "Show who has a file, or anything in a directory, open right now.",
    headerHeading =
        """
        Examples:
          sudo whofs holders /var/log/app.log  # who has this file open or locked
          sudo whofs holders --all /mnt/usb    # what keeps this directory busy
          sudo whofs holders --long /var       # the sizes of deleted files

        """)
final class HoldersCommand implements Callable<Integer> {
  private static final Duration WHOLE_TREE = Duration.ofDays(1);

  @Parameters(
      paramLabel = "PATH",
      description = "A file, a deleted file, a directory, a socket or a disk.")
  String path = "";

  @Option(names = "--long", description = "More columns: size, lock, script and unit.")
  boolean isLong;

  @Option(
      names = "--all",
      description =
          "Also what is no open file: inotify watches, loop devices, swap files and mounts.")
  boolean all;

  @Mixin ListFormatOption format = new ListFormatOption();
  @Mixin FilterOptions filters = new FilterOptions();
  @Mixin HelpOption help = new HelpOption();

  private final Map<Integer, Caller> callers = new HashMap<>(Map.of(Event.UNKNOWN, Caller.UNKNOWN));

  @Override
  public Integer call() throws ErrnoException {
    boolean isJson = format.isJson();

    String real = Target.realPathSoFar(path);
    List<String> roots = List.of(real, PathNames.parent(real));
    EventFilter filter =
        filters.build(new PathFilters(roots, List.of(real), List.of(real), Console::warn));
    List<ServedMount> served = RunningServers.servedMounts();
    Holders.Result result = search(real, served);
    List<Holder> found = new ArrayList<>(result.holders());
    List<Holder> others = all || found.isEmpty() ? OtherHolders.of(real, served) : List.of();
    found.addAll(all ? others : List.of());
    List<Holder> shown = found.stream().filter(holder -> filter.test(asEvent(holder))).toList();
    if (shown.isEmpty()) {
      Console.say(
          found.isEmpty()
              ? explainNobody(result, others)
              : "the filters leave none of its " + Amounts.count(found.size(), "holder"));
    } else {
      HolderList list = new HolderList(shown, new HolderLocks(found, served), this::callerOf);
      if (isJson) {
        list.printJson();
      } else {
        list.printText(isLong, Terminal.on(Fd.STDOUT) != null);
      }
    }
    if (result.hidden() > 0 || (!Posix.isRoot() && !Proc.pids().contains(1))) {
      String count = result.hidden() > 0 ? Integer.toString(result.hidden()) : "some";
      String advice = Posix.isRoot() ? "" : "; use sudo to see them all";
      Console.warn("no permission to look into " + count + " of the processes" + advice);
    }
    return shown.isEmpty() ? 1 : 0;
  }

  /** A block device is also held by all that is open in its filesystems. */
  private static Holders.Result search(String real, List<ServedMount> served)
      throws ErrnoException {
    Holders.Result result = Holders.withSockets(real, served, WHOLE_TREE, Console::warn);
    List<Holder> holders = new ArrayList<>(result.holders());
    MountTable table = MountTable.own();
    String device = BlockDevices.at(real);
    for (MountTable.Mount mount :
        device == null ? List.<MountTable.Mount>of() : BlockDevices.mountsOn(device, table)) {
      Holders.withSockets(mount.point(), served, Duration.ZERO, unused -> {}).holders().stream()
          .filter(holder -> mount.equals(table.containing(holder.path())))
          .forEach(holders::add);
    }
    return new Holders.Result(holders, result.hidden());
  }

  private String explainNobody(Holders.Result result, List<Holder> others) {
    // Target.of throws for a missing path. That check comes after the search, since a deleted file
    // can have holders.
    String subject = escape(others.isEmpty() ? Target.of(path).path() : Target.realPathSoFar(path));
    if (others.isEmpty()) {
      return (result.hidden() > 0 ? "no visible process" : "nobody") + " has " + subject + " open";
    }
    List<String> users =
        others.stream()
            .map(
                other ->
                    switch (other.fd()) {
                      case Holder.INOTIFY -> "an inotify watch of " + other.process();
                      case "loop" -> "the loop device " + other.comm();
                      case "swap" -> "the swap file " + escape(other.path());
                      case "layer" -> "an overlay";
                      default -> "the mount at " + escape(other.path());
                    })
            .distinct()
            .toList();
    return "no process has "
        + subject
        + " open, but it is used by "
        + Wording.someOf(users)
        + "; --all lists those";
  }

  /** The filters see a holder as the open that made it. */
  private Event asEvent(Holder holder) {
    int flags =
        switch (holder.access()) {
          case "w" -> OpenFlag.O_WRONLY.bit();
          case "rw" -> OpenFlag.O_RDWR.bit();
          default -> holder.fd().equals("exe") ? OpenFlag.O_EXEC.bit() : 0;
        };
    Identity identity = filters.needsIdentity() ? callerOf(holder.pid()).identity() : null;
    return Event.of(
            holder.access().equals(Holder.NO_ACCESS) ? Operation.GETATTR : Operation.OPEN,
            holder.path())
        .flags(flags)
        .build(
            0,
            new Caller(
                holder.pid(), Event.UNKNOWN, holder.comm(), holder.uid(), Event.UNKNOWN, identity),
            Origin.UNKNOWN);
  }

  private Caller callerOf(int pid) {
    return callers.computeIfAbsent(pid, Attribution::callerNow);
  }
}
