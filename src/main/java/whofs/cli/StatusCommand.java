package whofs.cli;

import static whofs.text.Escapes.escape;
import static whofs.text.Escapes.escapeOrUnknown;

import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import whofs.control.FoundServer;
import whofs.control.LingeringServers;
import whofs.control.RunningServers;
import whofs.control.ServerStatus;
import whofs.error.Wording;
import whofs.holders.Dependant;
import whofs.holders.Holder;
import whofs.linux.ErrnoException;
import whofs.linux.MountTable;
import whofs.linux.MountTable.Mount;
import whofs.linux.Posix;
import whofs.log.JsonLine;
import whofs.terminal.Console;

/** {@code whofs status}. */
@Command(
    name = "status",
    description = "List your mounts and background watches; for root, everyone's.",
    headerHeading =
        """
        Examples:
          whofs status                     # what runs, and where it logs
          sudo whofs status --format json  # everyone's, for a script

        """)
final class StatusCommand implements Callable<Integer> {
  @Mixin ListFormatOption format = new ListFormatOption();
  @Mixin HelpOption help = new HelpOption();

  private final List<List<String>> rows = new ArrayList<>();

  @Override
  public Integer call() throws ErrnoException {
    boolean isJson = format.isJson();
    List<FoundServer> servers = RunningServers.find();
    List<List<Holder>> holders = RunningServers.holdersOf(servers);
    List<List<Dependant>> dependants = RunningServers.dependantsOf(servers, holders);
    for (int i = 0; i < servers.size(); i++) {
      list(servers.get(i), holders.get(i), dependants.get(i));
    }
    List<FoundServer> watches = RunningServers.findWatches();
    watches.forEach(watch -> list(watch, List.of(), List.of()));
    if (!rows.isEmpty()) {
      Console.printColumns(
          List.of("PATH", "PID", "STATE", "LOG", "LOGGED", "LOST", "HOLDERS"), rows);
    }
    for (int i = 0; i < servers.size(); i++) {
      if (servers.get(i).isLeftBehind() && !isJson) {
        LingeringServers.describe(servers.get(i).served(), dependants.get(i))
            .forEach(Console::show);
      }
    }
    if (!warnOfSilentMounts(servers) && servers.isEmpty() && watches.isEmpty() && !isJson) {
      Console.say("nothing is mounted");
    }
    if (servers.stream().anyMatch(FoundServer::isStuck)) {
      Console.say(
          "'whofs unmount --force PATH' ends a stuck server, and breaks its holders' files");
    }
    return 0;
  }

  /**
   * Prints a server as JSON at once, or keeps its row until the widths of the columns are known.
   */
  private void list(FoundServer server, List<Holder> holders, List<Dependant> dependants) {
    if (format.isJson()) {
      Console.print(new JsonLine().object(fields(server, holders, dependants)));
    } else {
      rows.add(row(server, holders));
    }
  }

  private static List<String> row(FoundServer server, List<Holder> holders) {
    List<String> names =
        holders.stream()
            .map(holder -> escapeOrUnknown(holder.comm()) + "(" + holder.pid() + ")")
            .toList();
    ServerStatus status = server.status();
    return List.of(
        escapeOrUnknown(server.path()),
        Integer.toString(server.pid()),
        server.state(),
        escapeOrUnknown(server.log()),
        status == null ? "?" : Long.toString(status.logged()),
        status == null ? "?" : Long.toString(status.lost()),
        names.isEmpty() ? "-" : Wording.someOf(names));
  }

  private static JsonLine.Fields fields(
      FoundServer server, List<Holder> holders, List<Dependant> dependants) {
    ServerStatus status = server.status();
    return out -> {
      out.string("path", server.path());
      out.number("pid", server.pid());
      out.string("state", server.state());
      out.string("log", server.log());
      if (status != null) {
        out.number("logged", status.logged());
        out.number("lost", status.lost());
      }
      out.objects("holders", holders.stream().map(HolderList::fields).toList());
      if (server.isLeftBehind()) {
        out.objects("dependants", dependants.stream().map(StatusCommand::fields).toList());
      }
    };
  }

  private static JsonLine.Fields fields(Dependant dependant) {
    return out -> {
      out.number("pid", dependant.pid());
      out.string("comm", dependant.comm());
      out.string("unit", dependant.unit());
      out.objects("ties", dependant.ties().stream().map(StatusCommand::fields).toList());
      out.string("command", dependant.command());
    };
  }

  private static JsonLine.Fields fields(Dependant.Tie tie) {
    return out -> {
      out.string("kind", tie.kind().key());
      out.string("path", tie.path());
    };
  }

  private static boolean warnOfSilentMounts(List<FoundServer> servers) throws ErrnoException {
    boolean any = false;
    List<Long> answering =
        servers.stream()
            .filter(each -> !each.isStuck())
            .map(each -> each.socket().device())
            .toList();
    for (Mount mount : MountTable.own().mounts()) {
      boolean mine = Posix.isRoot() || mount.fuseOwner() == Posix.uid();
      if (mount.isWhofs() && mine && !answering.contains(mount.device())) {
        String point = escape(mount.point());
        Console.warn("the server of " + point + " does not answer; clear it with 'whofs unmount'");
        any = true;
      }
    }
    return any;
  }
}
