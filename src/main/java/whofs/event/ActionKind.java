package whofs.event;

import java.util.Locale;

/** What a person would say that a process did. */
public enum ActionKind {
  CREATED,
  REPLACED,
  APPENDED,
  REWRITTEN,
  WRITTEN,
  TRUNCATED,
  RENAMED,
  DELETED,
  /** Created, and deleted again at once. */
  TEMPORARY,
  MODE_CHANGED,
  OWNER_CHANGED,
  TOUCHED,
  ATTRIBUTES_SET,
  /** A diff that was read back from a log, where it stands apart from its action. */
  DIFF,
  READ,
  LISTED,
  RAN,
  OPENED,
  SYNCED,
  /** A slow call that is part of no other action, such as a stat. */
  SLOW,
  REFUSED,
  FAILED;

  private final String label = name().toLowerCase(Locale.ROOT).replace('_', ' ');

  public String label() {
    return label;
  }

  public boolean changesContent() {
    return compareTo(TEMPORARY) < 0;
  }

  /**
   * Whether a process commonly repeats this action without end, as in appending to a log. Repeats
   * of such actions are folded together.
   */
  public boolean isRepetitive() {
    return this == APPENDED || this == WRITTEN || compareTo(READ) >= 0;
  }
}
