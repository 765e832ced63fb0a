package whofs.cli;

/** The values of {@code --format}. */
enum RecordFormat {
  TEXT,
  JSON
}
