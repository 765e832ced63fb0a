package whofs.control;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import whofs.error.UserError;
import whofs.linux.ErrnoException;
import whofs.linux.Posix;
import whofs.linux.ProcessFd;

/** How other commands reach the watches that run in the background. */
public final class RunningWatches {
  private static final Duration STOP_TIMEOUT = Duration.ofMinutes(2);
  private static final Duration EXIT = Duration.ofSeconds(5);

  private RunningWatches() {}

  /** One for each path of this user's watches; for root, of everyone's. */
  public static List<FoundServer> find() throws ErrnoException {
    List<FoundServer> found = new ArrayList<>();
    for (FoundServer watch : RunningServers.among(ControlSocket.ofWatches())) {
      ServerStatus answer = watch.answer();
      if (answer == null) {
        found.add(watch);
      } else {
        for (String path : answer.watched()) {
          found.add(new FoundServer(watch.socket(), watch.pid(), path, watch.log(), answer));
        }
      }
    }
    return found;
  }

  /** Returns its closing lines. With {@code force}, one that does not answer is killed. */
  public static List<String> stop(FoundServer watch, boolean force) throws ErrnoException {
    String name = "the watch with pid " + watch.pid();
    try (ProcessFd process = new ProcessFd(watch.pid())) {
      // Another user's may only claim to be a watch, and must not hold the command up for long.
      Duration patience = watch.socket().uid() == Posix.uid() && !force ? STOP_TIMEOUT : EXIT;
      UnmountReply reply =
          watch.isStuck() ? null : UnmountReply.request(List.of(watch.socket()), patience).get(0);
      if (reply == null) {
        ServerProcess holder = ServerProcess.of(watch.pid());
        if (!force) {
          throw UserError.failed(name + " does not answer; 'whofs stop --force' kills it");
        }
        if (holder != null && holder.listensOn(watch.socket())) {
          process.kill();
        } else if (!process.awaitExit(EXIT)) {
          throw UserError.failed(
              "cannot confirm that pid " + watch.pid() + " is still the watch's own; try sudo");
        }
      }
      process.awaitExit(EXIT);
      return reply != null
          ? reply.texts()
          : List.of("whofs: killed " + name + "; its log may lack its last events");
    }
  }
}
