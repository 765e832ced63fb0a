package whofs.relay;

import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.LongPredicate;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import whofs.holders.OpenItem;
import whofs.linux.CachedStat;
import whofs.linux.Directories;
import whofs.linux.ErrnoException;
import whofs.linux.Io;
import whofs.linux.Stat;
import whofs.linux.UnixSockets;
import whofs.process.Proc;
import whofs.source.Tap;

/** Knows the programs that pass text on, and finds in /proc what such a process reads. */
final class Relays {
  /** These write what they read from one pipe, and nothing of their own. */
  private static final Set<String> FILTERS =
      Set.of(
          "tee", "cat", "logger", "ts", "svlogd", "multilog", "s6-log", "rotatelogs", "cronolog");

  private static final Set<String> SYSLOG_DAEMONS = Set.of("rsyslogd", "syslogd", "syslog-ng");
  private static final Set<String> COLLECTORS =
      Set.of(
          "systemd-journal", "supervisord", "conmon", "containerd-shim", "dockerd", "containerd");

  private static final List<String> SYSLOG_CONFIGURATIONS =
      List.of(
          "/etc/rsyslog.conf",
          "/etc/rsyslog.d",
          "/etc/syslog.conf",
          "/etc/syslog-ng/syslog-ng.conf");
  private static final int MAX_CONFIGURATION = 1 << 20;

  private Relays() {}

  static boolean isFilter(@Nullable String comm) {
    return comm != null && FILTERS.contains(comm);
  }

  static boolean isSyslogDaemon(@Nullable String comm) {
    return comm != null && SYSLOG_DAEMONS.contains(comm);
  }

  static boolean isJournal(@Nullable String comm) {
    return "systemd-journal".equals(comm);
  }

  /** Whether it gathers the text of many processes. */
  static boolean isCollector(@Nullable String comm) {
    return isSyslogDaemon(comm) || (comm != null && COLLECTORS.contains(comm));
  }

  static boolean isRelay(@Nullable String comm) {
    return isFilter(comm) || isCollector(comm);
  }

  /** The pipes and FIFOs that a process has open for reading. */
  static List<OpenItem> pipesOf(int pid) {
    return itemsOf(pid, device -> true).stream()
        .filter(item -> item.stat().type() == Stat.S_IFIFO && item.access().startsWith("r"))
        .toList();
  }

  /** The channels of a process's Unix sockets, and of the files that those are bound to. */
  static Set<Long> socketsOf(int pid) {
    Map<Long, Stat> sockets = new HashMap<>();
    itemsOf(pid, device -> true).stream()
        .filter(item -> item.link().startsWith("socket:"))
        .forEach(item -> sockets.put(item.stat().inode(), item.stat()));
    Set<Long> channels = new HashSet<>();
    String table = sockets.isEmpty() ? null : Proc.read(pid, "net/unix");
    for (UnixSockets.Named socket : UnixSockets.parse(Objects.requireNonNullElse(table, ""))) {
      Stat own = sockets.get(socket.inode());
      try {
        if (own != null) {
          boolean isBound = socket.name().startsWith("/");
          channels.add(
              Tap.channelOf(
                  isBound ? CachedStat.of(Proc.path(pid, "root") + socket.name()).stat() : own));
        }
      } catch (ErrnoException e) {
        // Its file has been deleted, so nobody new can send to it.
      }
    }
    return channels;
  }

  /** The other processes that have one of these pipes open for writing. */
  static List<Integer> writersOf(List<OpenItem> pipes) {
    Set<Long> devices =
        pipes.stream().map(pipe -> pipe.stat().device()).collect(Collectors.toSet());
    return Proc.pids().stream()
        .filter(pid -> pid != pipes.get(0).pid())
        .filter(
            pid ->
                itemsOf(pid, devices::contains).stream()
                    .filter(item -> item.access().endsWith("w"))
                    .anyMatch(
                        item ->
                            pipes.stream().anyMatch(pipe -> pipe.stat().isSameFile(item.stat()))))
        .toList();
  }

  /**
   * Whether a syslog daemon's configuration names a path. Such a daemon opens a file only when it
   * has the first line for it.
   */
  static boolean mayWrite(int pid, String path) {
    List<String> words =
        List.of(Objects.requireNonNullElse(Proc.read(pid, "cmdline"), "").split("\0", -1));
    int option = words.indexOf("-f");
    List<String> files =
        option >= 0 && option + 1 < words.size()
            ? List.of(words.get(option + 1))
            : SYSLOG_CONFIGURATIONS;
    return files.stream()
        .anyMatch(
            file ->
                mentions(
                    Proc.path(pid, file.startsWith("/") ? "root" : "cwd/") + file, path, true));
  }

  private static boolean mentions(String file, String path, boolean mayList) {
    try {
      Stat stat = CachedStat.of(file).stat();
      return (stat.isDirectory() && mayList)
          ? Directories.list(file).stream()
              .anyMatch(entry -> mentions(file + "/" + entry.name(), path, false))
          : (stat.isRegular() && Io.readFile(file, MAX_CONFIGURATION).contains(path));
    } catch (ErrnoException e) {
      return false;
    }
  }

  private static List<OpenItem> itemsOf(int pid, LongPredicate devices) {
    try {
      return OpenItem.descriptorsOf(pid, devices);
    } catch (ErrnoException e) {
      // It has exited, or is another user's.
      return List.of();
    }
  }
}
