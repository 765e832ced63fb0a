package whofs.linux;

import org.jspecify.annotations.Nullable;

/** A terminal's {@code struct winsize}. A serial line or a fresh pseudo-terminal has zeros. */
public record WindowSize(int columns, int rows) {
  private static final int TIOCGWINSZ = 0x5413;
  private static final int WS_ROW = 0;
  private static final int WS_COL = 2;

  /** Returns null for anything but a terminal. */
  public static @Nullable WindowSize of(Fd stream) {
    long struct = Scratch.struct();
    if (Syscall.IOCTL.attempt(stream.number(), TIOCGWINSZ, struct, 0, 0) < 0) {
      return null;
    }
    return new WindowSize(Memory.getShort(struct + WS_COL), Memory.getShort(struct + WS_ROW));
  }
}
