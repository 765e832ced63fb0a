package whofs.process;

import java.util.Arrays;
import org.jspecify.annotations.Nullable;
import whofs.text.Escapes;

/** A thread's /proc status file. Reading it takes no lock that a blocked caller could hold. */
public record ProcessStatus(String text) {
  /** Of the real, effective, saved and filesystem ids, the last is the one that files see. */
  private static final int FILESYSTEM_ID = 3;

  /** The lines up to the group ids fit in this, even after a kernel thread's long name. */
  private static final int HEAD_BYTES = 384;

  /**
   * The signals whose default action ends no process: 17 (SIGCHLD) to 23 (SIGURG), and 28
   * (SIGWINCH).
   */
  private static final long HARMLESS_SIGNALS = 0x7FL << 16 | 1L << 27;

  public static @Nullable ProcessStatus of(int tid) {
    return from(Proc.read(tid, "status"));
  }

  /**
   * Reads only the start of the file, which allocates far less. The result has the name, the pids,
   * the uids and the gids, and no later field.
   */
  static @Nullable ProcessStatus headOf(int tid) {
    return from(Proc.read(tid, "status", HEAD_BYTES));
  }

  private static @Nullable ProcessStatus from(@Nullable String text) {
    return text == null || Proc.valueAt(text, "Uid") < 0 ? null : new ProcessStatus(text);
  }

  public int pid() {
    return Integer.parseInt(Proc.field(text, "Tgid"));
  }

  public String comm() {
    // The first line, in which only newlines and backslashes are escaped.
    return Escapes.unescape(text.substring("Name:\t".length(), text.indexOf('\n')));
  }

  /** False for a thread that is stopped (T), or is a zombie (Z). */
  public boolean canRun() {
    String state = Proc.field(text, "State");
    return !state.startsWith("T") && !state.startsWith("Z");
  }

  /** Whether a signal is pending that will end the thread as soon as it leaves the kernel. */
  public boolean hasFatalSignalPending() {
    long pending = (bits("SigPnd") | bits("ShdPnd")) & ~bits("SigBlk");
    return (pending & ~bits("SigCgt") & ~bits("SigIgn") & ~HARMLESS_SIGNALS) != 0;
  }

  public int parentPid() {
    return Integer.parseInt(Proc.field(text, "PPid"));
  }

  /** The pid in the process's own pid namespace; -1 if that is the namespace of /proc. */
  int innerPid() {
    String[] pids = Proc.field(text, "NStgid").split("\t", -1);
    return pids.length < 2 ? -1 : Integer.parseInt(pids[pids.length - 1]);
  }

  public int threads() {
    return Integer.parseInt(Proc.field(text, "Threads"));
  }

  public long realUid() {
    return id("Uid", 0);
  }

  /** The effective uid, which is the one that the kernel's process events report. */
  long effectiveUid() {
    return id("Uid", 1);
  }

  /** Whether the thread could change its uid without an exec. */
  boolean canChangeUser() {
    return bits("CapPrm") != 0
        || Arrays.stream(Proc.field(text, "Uid").split("\t", -1)).distinct().count() > 1;
  }

  public long uid() {
    return id("Uid", FILESYSTEM_ID);
  }

  public long gid() {
    return id("Gid", FILESYSTEM_ID);
  }

  public int[] groups() {
    String list = Proc.field(text, "Groups");
    String[] ids = list.isEmpty() ? new String[0] : list.split(" ", -1);
    int[] groups = new int[ids.length];
    for (int i = 0; i < ids.length; i++) {
      groups[i] = Integer.parseUnsignedInt(ids[i]);
    }
    return groups;
  }

  public long capabilities() {
    return bits("CapEff");
  }

  private long id(String key, int index) {
    int start = Proc.valueAt(text, key) + 1;
    for (int i = 0; i < index; i++) {
      start = text.indexOf('\t', start) + 1;
    }
    return Long.parseLong(
        text, start, text.indexOf(index < FILESYSTEM_ID ? '\t' : '\n', start), 10);
  }

  public long bits(String key) {
    return Long.parseUnsignedLong(Proc.field(text, key), 16);
  }
}
