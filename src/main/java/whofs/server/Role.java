package whofs.server;

import java.util.List;
import whofs.control.ClosingLine;
import whofs.control.ServerStatus;
import whofs.holders.ServedMount;
import whofs.linux.ErrnoException;
import whofs.process.ProcessTable;
import whofs.source.EventSource;

/** What makes a {@link Server} a mount or a watch: the source that it runs, and what it says. */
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

  /** Refuses what cannot work, before any log has been opened. */
  void check(Warnings warnings) throws ErrnoException;

  /** The path that a log is named after, if the options name none. */
  String logName();

  /** Returns a source that has been started. */
  EventSource start(Setup setup) throws ErrnoException;

  /** Tells the user that the source is ready. */
  void announce(Setup setup) throws ErrnoException;

  /** How the source has been set up, for WHOFS_DEBUG. */
  String describe();

  /** What {@code whofs status} is to show. */
  ServerStatus status(String log, long logged, long lost);

  /**
   * Whether it stands between applications and their files. Commands can then find it even in the
   * foreground, and it keeps a stalled log's backlog if nobody is there to hear of a loss.
   */
  boolean isMount();

  /** Puts its own closing lines around those of the pipeline. */
  List<ClosingLine> closingLines(Setup setup, List<ClosingLine> ofPipeline);

  /** Called after the closing lines have been shown in the foreground. */
  default void afterClosingLines() {}
}
