package whofs.log;

/** The values of {@code --format}. */
public enum RecordFormat {
  TEXT,
  JSON,
  /** One line for each action, for people. It is not read back. */
  BRIEF
}
