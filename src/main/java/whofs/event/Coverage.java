package whofs.event;

/**
 * Lets a source ask whether the filters could keep an event, before its caller and result are
 * known.
 */
public interface Coverage {
  /** False only if no such event could pass the filters. */
  boolean mayLog(Operation op, String path);
}
