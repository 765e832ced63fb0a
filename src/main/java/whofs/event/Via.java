package whofs.event;

import java.util.Locale;

/** How whofs learned of an event. */
public enum Via {
  FUSE,
  FANOTIFY,
  INOTIFY,
  EBPF,
  /** A store to a shared mapping, which moved the file's modification time. */
  MAPPING,
  /** A process's own counters in /proc/PID/io, which also count its I/O elsewhere. */
  COUNTERS;

  private final String label = name().toLowerCase(Locale.ROOT);

  public String label() {
    return label;
  }
}
