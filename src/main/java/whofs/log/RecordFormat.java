package whofs.log;

/** The values of {@code --format}. */
public enum RecordFormat {
  TEXT,
  JSON
}
