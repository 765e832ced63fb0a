package whofs.action;

import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.function.Function;
import java.util.function.LongFunction;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import whofs.event.Caller;
import whofs.event.Content;
import whofs.event.Event;
import whofs.event.Identity;
import whofs.process.Scripts;
import whofs.terminal.Screen;
import whofs.text.PathNames;

/**
 * Describes the process behind an event in a few words: its parents, its user and where it runs.
 * The results are not escaped.
 */
public final class Chain {
  private static final int MAX_LINKS = 4;

  /** Programs that only run another command, and are left out of the chain. */
  private static final Set<String> WRAPPERS =
      Set.of(
          "env",
          "nice",
          "ionice",
          "nohup",
          "setsid",
          "timeout",
          "time",
          "flock",
          "stdbuf",
          "xargs",
          "setpriv",
          "runuser",
          "unshare",
          "nsenter",
          "chronic",
          "run-parts",
          "tini",
          "dumb-init",
          "docker-init");

  /**
   * Programs that start jobs or sessions. The chain ends at them, since their parents say nothing
   * more.
   */
  private static final Set<String> JOB_STARTERS =
      Set.of(
          "cron",
          "crond",
          "anacron",
          "atd",
          "sshd",
          "sshd-session",
          "login",
          "tmux: server",
          "screen");

  /**
   * Service and container managers. The chain ends before them, since the unit or the container is
   * shown instead.
   */
  private static final Set<String> MANAGERS = Set.of("systemd", "containerd-shim", "conmon");

  private static final Set<String> CRONS = Set.of("cron", "crond");

  private Chain() {}

  /**
   * The name of the program or its script, followed by those of the parents that are worth showing.
   */
  public static List<String> of(Caller caller) {
    Identity identity = caller.identityOrNone();
    List<String> links = new ArrayList<>();
    links.add(caller.name());
    for (Identity.Parent parent : identity.parents()) {
      if (parent.pid() == 1 || MANAGERS.contains(parent.comm()) || links.size() == MAX_LINKS) {
        break;
      }
      String name = nameOf(parent.comm(), parent.script());
      if (isWorthShowing(parent) && !name.equals(links.get(links.size() - 1))) {
        links.add(name);
      }
      if (JOB_STARTERS.contains(parent.comm())) {
        break;
      }
    }
    return links;
  }

  /**
   * The user, followed by the remote client, and by the login user (auid) if that differs, as in
   * {@code root from 192.0.2.7 (sudo by alice)}.
   */
  static String user(Caller caller, LongFunction<String> names) {
    Identity identity = caller.identityOrNone();
    long login = identity.login();
    String user =
        names.apply(caller.uid()) + (identity.remote() == null ? "" : " from " + identity.remote());
    if (login == Event.UNKNOWN || login == caller.uid()) {
      return user;
    }
    String how =
        identity.parents().stream()
            .filter(Identity.Parent::switchesUser)
            .map(parent -> parent.comm() + " by")
            .findFirst()
            .orElse("login");
    return user + " (" + how + " " + names.apply(login) + ")";
  }

  /** The program or its script, as in {@code backup.sh[977]}. */
  public static String nameWithPid(Caller caller) {
    return caller.name() + (caller.pid() == Event.UNKNOWN ? "" : "[" + caller.pid() + "]");
  }

  /**
   * Says whose text an event holds, as in {@code backup.sh[977] via logger, rsyslogd} or {@code
   * a[1] or b[2]}. {@code one} describes a process that is certain.
   */
  static String origin(Event event, Function<Caller, String> one) {
    Content content = event.content();
    Caller sender = content.sender();
    if (content.relays().isEmpty() && content.candidates().isEmpty()) {
      return one.apply(event.caller());
    }
    String candidates =
        content.candidates().stream().map(Chain::nameWithPid).collect(Collectors.joining(" or "));
    String who =
        sender != null
            ? one.apply(sender)
            : candidates.isEmpty()
                ? "?"
                : content.candidates().size() == 1 ? "maybe " + candidates : candidates;
    return content.relays().isEmpty()
        ? who
        : who
            + content.relays().stream()
                .map(Caller::name)
                .collect(Collectors.joining(", ", " via ", ""));
  }

  /** Joins the links of a process's chain, of which the first gets the pid. */
  static String joined(Caller caller, List<String> links, Screen screen) {
    return Stream.concat(Stream.of(nameWithPid(caller)), links.stream().skip(1))
        .collect(Collectors.joining(screen.unicode() ? " ← " : " <- "));
  }

  /** Where the process runs: its container, cron job or systemd unit. Empty if there is none. */
  static String context(Caller caller) {
    Identity identity = caller.identityOrNone();
    String inside =
        identity.containerPid() == Event.UNKNOWN ? "" : "pid " + identity.containerPid();
    String id = identity.container();
    if (id != null) {
      String shortId = id.matches("[0-9a-f]{64}") ? id.substring(0, 12) : id;
      String name = Objects.requireNonNullElse(identity.containerName(), shortId);
      return "container " + name + (inside.isEmpty() ? "" : ", " + inside);
    }
    String job = cronJob(identity);
    String jobOrUnit =
        job != null ? "cron: " + job : Objects.requireNonNullElse(identity.unit(), "");
    return inside.isEmpty() ? jobOrUnit : (jobOrUnit + "  " + inside + " in its namespace").strip();
  }

  /** The command of the first process below cron. */
  private static @Nullable String cronJob(Identity identity) {
    String below = identity.cmdline();
    for (Identity.Parent parent : identity.parents()) {
      if (CRONS.contains(parent.comm())) {
        return below == null ? null : below.replaceFirst("^\\S*sh -c ", "").strip();
      }
      below = parent.cmdline();
    }
    return null;
  }

  private static boolean isWorthShowing(Identity.Parent parent) {
    boolean runsOneCommand =
        Scripts.isShell(parent.comm())
            && parent.script() == null
            && parent.cmdline() != null
            && parent.cmdline().matches("(?s)\\S+ (-\\w+ )*-\\w*c .*");
    return !runsOneCommand && !parent.switchesUser() && !WRAPPERS.contains(parent.comm());
  }

  private static String nameOf(String comm, @Nullable String script) {
    return script == null ? comm : PathNames.name(script);
  }
}
