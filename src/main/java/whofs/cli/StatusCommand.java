package whofs.cli;

import static whofs.text.Escapes.escape;

import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import whofs.control.RunningServers;
import whofs.control.ServerStatus;
import whofs.error.Wording;
import whofs.holders.Holder;
import whofs.holders.Holders;
import whofs.linux.ErrnoException;
import whofs.linux.MountTable;
import whofs.linux.MountTable.Mount;
import whofs.linux.Posix;
import whofs.log.JsonLine;
import whofs.log.RecordFormat;
import whofs.terminal.Columns;
import whofs.terminal.Console;

/** {@code whofs status}. */
@Command(name = "status", description = "List your mounts; for root, everyone's.")
final class StatusCommand implements Callable<Integer> {
  @Option(
      names = "--format",
      paramLabel = "text|json",
      description = "The form of the list (default: text).")
  RecordFormat format = RecordFormat.TEXT;

  @Mixin HelpOption help = new HelpOption();

  @Override
  public Integer call() throws ErrnoException {
    List<ServerStatus> statuses = RunningServers.statuses();
    List<List<String>> rows = new ArrayList<>();
    for (ServerStatus status : statuses) {
      List<Holder> holders = Holders.through(status.served());
      if (format == RecordFormat.JSON) {
        Console.print(json(status, holders));
      } else {
        rows.add(row(status, holders));
      }
    }
    if (!rows.isEmpty()) {
      Columns.print(List.of("PATH", "PID", "STATE", "LOG", "LOGGED", "LOST", "HOLDERS"), rows);
    }
    if (!warnOfSilentMounts(statuses) && statuses.isEmpty() && format == RecordFormat.TEXT) {
      Console.say("nothing is mounted");
    }
    return 0;
  }

  private static List<String> row(ServerStatus status, List<Holder> holders) {
    List<String> names =
        holders.stream()
            .map(
                holder ->
                    escape(holder.comm() == null ? "?" : holder.comm()) + "(" + holder.pid() + ")")
            .toList();
    return List.of(
        escape(status.served().path()),
        Integer.toString(status.served().pid()),
        status.state(),
        escape(status.log()),
        Long.toString(status.logged()),
        Long.toString(status.lost()),
        names.isEmpty() ? "-" : Wording.someOf(names));
  }

  private static String json(ServerStatus status, List<Holder> holders) {
    return new JsonLine()
        .object(
            out -> {
              out.string("path", status.served().path());
              out.number("pid", status.served().pid());
              out.string("state", status.state());
              out.string("log", status.log());
              out.number("logged", status.logged());
              out.number("lost", status.lost());
              out.objects("holders", holders.stream().map(HoldersCommand::fields).toList());
            });
  }

  private static boolean warnOfSilentMounts(List<ServerStatus> statuses) throws ErrnoException {
    boolean any = false;
    for (Mount mount : MountTable.own().mounts()) {
      boolean mine = Posix.isRoot() || mount.fuseOwner() == Posix.uid();
      if (mount.isWhofs()
          && mine
          && statuses.stream().noneMatch(status -> status.served().device() == mount.device())) {
        Console.warn(
            "the server of "
                + escape(mount.point())
                + " does not answer; clear it with 'whofs unmount'");
        any = true;
      }
    }
    return any;
  }
}
