package whofs.relay;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import java.io.IOException;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import whofs.error.Debug;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Identity;
import whofs.event.Operation;
import whofs.linux.CachedStat;
import whofs.linux.ErrnoException;
import whofs.linux.Threads;
import whofs.process.Proc;
import whofs.process.Scripts;
import whofs.process.ThreadState;
import whofs.source.Tap;

/**
 * Names the senders behind a syslog daemon without eBPF. journald asks the kernel who sent each
 * message, and keeps that in the fields whose names start with an underscore, which no sender can
 * set. journalctl runs from the moment that such a daemon is known to write to a watched file.
 */
public final class Journal implements Senders {
  private static final String FORWARDING_SOCKET = "/run/systemd/journal/syslog";
  private static final Set<Long> CHANNELS = Set.of(0L);
  private static final JsonFactory JSON = new JsonFactory();

  /** journald wakes its readers four times a second. */
  private static final long WAKEUP_MICROS = 400_000;

  /** journald forwards a message before it stores it, so its line can be older than its entry. */
  private static final long FORWARDING_MICROS = 200_000;

  private static final long IDLE_MICROS = 50_000;
  private static final long MAX_DELAY_MICROS = 10_000_000;

  private static final List<String> COMMAND =
      List.of(
          "journalctl",
          "--follow",
          "--quiet",
          "--since=-2s",
          "--lines=all",
          "--output=json",
          "--output-fields=MESSAGE,_PID,_COMM,_UID,_GID,_EXE,_CMDLINE,_SYSTEMD_UNIT,_AUDIT_LOGINUID");

  private final Senders others;
  private final Messages messages = new Messages();
  private final Set<Integer> daemons = new HashSet<>();
  private final Set<Integer> checked = new HashSet<>();
  private @Nullable Process journalctl;

  /** The time before which every message has come. */
  private long caughtUpTo;

  private long lastArrival;

  /** {@code others} gets the writes that the journal does not explain. */
  public Journal(Senders others) {
    this.others = others;
  }

  /** The channel on which journald passes messages on to a syslog daemon; 0 if there is none. */
  static long forwardingChannel() {
    try {
      return Tap.channelOf(CachedStat.of(FORWARDING_SOCKET).stat());
    } catch (ErrnoException e) {
      return 0;
    }
  }

  /** Starts following the journal for those of these writers that get its messages. */
  public void start(List<Integer> writers) {
    writers.forEach(pid -> followIfFed(pid, Proc.comm(pid)));
  }

  @Override
  public void notice(Event event) {
    if (event.op() == Operation.WRITE) {
      followIfFed(event.caller().pid(), event.caller().comm());
    }
    others.notice(event);
  }

  /** On a busy machine journalctl falls behind, and the lines then wait for it. */
  @Override
  public synchronized long delayMicros() {
    if (journalctl == null) {
      return 0;
    }
    long now = Event.now();
    if (now - lastArrival > IDLE_MICROS && !ThreadState.of((int) journalctl.pid()).isBusy()) {
      caughtUpTo = Math.max(caughtUpTo, now - WAKEUP_MICROS);
    }
    return Math.min(Math.max(now - caughtUpTo, WAKEUP_MICROS), MAX_DELAY_MICROS);
  }

  @Override
  public synchronized Event addTo(Event event) {
    String line = event.content().line();
    Messages.Match match =
        line != null && daemons.contains(event.caller().pid())
            ? messages.take(line, CHANNELS, event.micros(), event.path())
            : null;
    return match == null || match.senders().contains(Caller.UNKNOWN)
        ? others.addTo(event)
        : event.withContent(event.content().from(match.senders(), List.of(event.caller())));
  }

  @Override
  public synchronized void tidy(long doneUntil) {
    messages.dropExpired(doneUntil);
  }

  @Override
  public void close() {
    if (journalctl != null) {
      journalctl.destroy();
    }
  }

  private void followIfFed(int pid, @Nullable String comm) {
    if (!Relays.isSyslogDaemon(comm)
        || !checked.add(pid)
        || !Relays.socketsOf(pid).contains(forwardingChannel())) {
      return;
    }
    daemons.add(pid);
    try {
      if (journalctl == null) {
        Process started =
            new ProcessBuilder(COMMAND).redirectError(ProcessBuilder.Redirect.DISCARD).start();
        journalctl = started;
        Threads.tryStartTask("whofs-journal", () -> read(started));
      }
    } catch (IOException e) {
      // The daemon is then shown as a relay with no sender.
      Debug.trace(e);
    }
  }

  private void read(Process from) {
    try (JsonParser parser = JSON.createParser(from.getInputStream())) {
      while (parser.nextToken() == JsonToken.START_OBJECT) {
        Map<String, String> fields = new HashMap<>();
        for (String name = parser.nextFieldName(); name != null; name = parser.nextFieldName()) {
          if (parser.nextToken() == JsonToken.VALUE_STRING) {
            fields.put(name, parser.getText());
          }
          parser.skipChildren();
        }
        add(fields);
      }
    } catch (IOException e) {
      // journalctl has been ended.
    }
  }

  private synchronized void add(Map<String, String> fields) {
    String text = fields.get("MESSAGE");
    long micros = numberIn(fields, "__REALTIME_TIMESTAMP") - FORWARDING_MICROS;
    caughtUpTo = Math.max(caughtUpTo, micros);
    lastArrival = Event.now();
    if (text != null) {
      messages.add(new Tap.Message(Tap.Kind.TEXT, micros, 0, senderIn(fields), text + "\n"));
    }
  }

  private static Caller senderIn(Map<String, String> fields) {
    int pid = (int) numberIn(fields, "_PID");
    if (pid == Event.UNKNOWN) {
      return Caller.UNKNOWN;
    }
    String cmdline = fields.get("_CMDLINE");
    Identity identity =
        new Identity.Builder()
            .exe(fields.get("_EXE"))
            .cmdline(cmdline)
            .script(cmdline == null ? null : Scripts.in(List.of(cmdline.split(" ", -1))))
            .unit(fields.get("_SYSTEMD_UNIT"))
            .auid(numberIn(fields, "_AUDIT_LOGINUID"))
            .build();
    return new Caller(
        pid,
        Event.UNKNOWN,
        fields.get("_COMM"),
        numberIn(fields, "_UID"),
        numberIn(fields, "_GID"),
        identity);
  }

  private static long numberIn(Map<String, String> fields, String name) {
    String value = fields.get(name);
    return value == null ? Event.UNKNOWN : Long.parseLong(value);
  }
}
