package whofs.server;

import java.util.List;
import whofs.control.ClosingLine;
import whofs.control.ServerStatus;
import whofs.holders.ServedMount;
import whofs.linux.ErrnoException;
import whofs.process.ProcessTable;
import whofs.source.EventSource;

/**
 * The part of a {@link Server} that differs between a mount and a watch: its source and its
 * messages.
 */
public interface Role {
  /** What a server has set up for its source. */
  record Setup(
      ServerSettings settings,
      Pipeline pipeline,
      ProcessTable processes,
      List<ServedMount> otherServers,
      Warnings warnings,
      Launcher launcher,
      Runnable requestStop) {}

  /** Fails if the request cannot work. This runs before any log is opened. */
  void check(Warnings warnings) throws ErrnoException;

  /** The path that a log is named after, if the options name none. */
  String logName();

  /** The paths that the user gave. */
  List<String> paths();

  /** Returns a source that has been started. */
  EventSource start(Setup setup) throws ErrnoException;

  /** Tells the user that the source is ready. */
  void announce(Setup setup) throws ErrnoException;

  /** How the source has been set up, for WHOFS_DEBUG. */
  String describe();

  /** What {@code whofs status} is to show. */
  ServerStatus status(String log, long logged, long lost);

  /**
   * Whether this is a mount, which applications depend on. A mount opens its control socket even in
   * the foreground. In the background it waits for a stalled log, since no user would see a report
   * of lost events.
   */
  boolean isMount();

  /** Whether nothing more can be seen of any path. It is asked a few times a second. */
  default boolean hasLostItsPaths(Setup setup) {
    return false;
  }

  /** Returns the pipeline's closing lines, with the role's own lines added. */
  List<ClosingLine> closingLines(Setup setup, List<ClosingLine> ofPipeline);

  /** Called after the closing lines have been shown in the foreground. */
  default void afterClosingLines() {}
}
