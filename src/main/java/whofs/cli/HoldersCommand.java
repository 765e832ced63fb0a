package whofs.cli;

import static whofs.text.Escapes.escape;
import static whofs.text.Escapes.escapeOrUnknown;

import java.time.Duration;
import java.util.List;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Parameters;
import whofs.control.RunningServers;
import whofs.event.Event;
import whofs.holders.Holder;
import whofs.holders.Holders;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Posix;
import whofs.linux.Stat;
import whofs.linux.Users;
import whofs.log.JsonLine;
import whofs.mount.Target;
import whofs.process.Proc;
import whofs.terminal.Console;

/** {@code whofs holders}. */
@Command(
    name = "holders",
    description = "Show who has a file, or anything in a directory, open right now.",
    headerHeading =
        """
        Examples:
          sudo whofs holders /var/log/app.log  # who has this file open
          sudo whofs holders /mnt/usb          # what keeps this directory busy

        """)
final class HoldersCommand implements Callable<Integer> {
  private static final Duration WHOLE_TREE = Duration.ofDays(1);

  @Parameters(paramLabel = "PATH", description = "A file, a deleted file or a directory.")
  String path = "";

  @Mixin ListFormatOption format = new ListFormatOption();
  @Mixin HelpOption help = new HelpOption();

  @Override
  public Integer call() throws ErrnoException {
    boolean isJson = format.isJson();
    String real = Target.realPathSoFar(path);
    Holders.Result result = Holders.of(real, RunningServers.servedMounts(), WHOLE_TREE);
    if (result.holders().isEmpty()) {
      // Target.of throws for a missing path. That check comes after the search, since a deleted
      // file can have holders.
      String nobody = result.hidden() > 0 ? "no visible process" : "nobody";
      Console.say(
          isSocket(real)
              ? escape(real) + Holders.ABOUT_A_SOCKET
              : nobody + " has " + escape(Target.of(path).path()) + " open");
    } else if (isJson) {
      JsonLine json = new JsonLine();
      result.holders().forEach(holder -> Console.print(json.object(fields(holder))));
    } else {
      Console.printColumns(
          List.of("PID", "COMM", "USER", "FD", "ACCESS", "PATH"),
          result.holders().stream().map(HoldersCommand::row).toList());
    }
    if (result.hidden() > 0 || (!Posix.isRoot() && !Proc.pids().contains(1))) {
      String count = result.hidden() > 0 ? Integer.toString(result.hidden()) : "some";
      String advice = Posix.isRoot() ? "" : "; use sudo to see them all";
      Console.warn("no permission to look into " + count + " of the processes" + advice);
    }
    return result.holders().isEmpty() ? 1 : 0;
  }

  private static boolean isSocket(String path) {
    try {
      return Fd.CWD.stat(path).type() == Stat.S_IFSOCK;
    } catch (ErrnoException e) {
      return false;
    }
  }

  private static List<String> row(Holder holder) {
    String user = holder.uid() == Event.UNKNOWN ? "?" : Users.name(holder.uid());
    return List.of(
        Integer.toString(holder.pid()),
        escapeOrUnknown(holder.comm()),
        user == null ? Long.toString(holder.uid()) : escape(user),
        holder.fd(),
        holder.access(),
        escape(holder.path()) + (holder.deleted() ? " (deleted)" : ""));
  }

  static JsonLine.Fields fields(Holder holder) {
    return out -> {
      out.string("path", holder.path());
      out.number("pid", holder.pid());
      out.string("comm", holder.comm());
      out.number("uid", holder.uid());
      if (Character.isDigit(holder.fd().charAt(0))) {
        out.number("fd", Long.parseLong(holder.fd()));
      } else {
        out.string("fd", holder.fd());
      }
      out.string("access", holder.access());
      out.bool("deleted", holder.deleted());
    };
  }
}
