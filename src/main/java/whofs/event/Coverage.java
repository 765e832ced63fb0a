package whofs.event;

/** What a log can hold, judged before anything is known of a process or a result. */
public interface Coverage {
  /** False only if no such event could pass the filters. */
  boolean mayLog(Operation op, String path);
}
