package whofs.event;

import java.util.Locale;

/** How whofs learned of an event. */
public enum Via {
  FUSE,
  FANOTIFY,
  INOTIFY,
  EBPF,
  /** A store to a shared mapping, which moved the file's modification time. */
  MAPPING;

  private final String label = name().toLowerCase(Locale.ROOT);

  public String label() {
    return label;
  }
}
