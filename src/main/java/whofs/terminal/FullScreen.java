package whofs.terminal;

import java.io.IOError;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.util.EnumSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.IntStream;
import jnr.constants.platform.Signal;
import org.jline.keymap.BindingReader;
import org.jline.keymap.KeyMap;
import org.jline.terminal.Attributes;
import org.jline.terminal.TerminalBuilder;
import org.jline.utils.InfoCmp.Capability;
import org.jline.utils.NonBlockingReader;
import org.jspecify.annotations.Nullable;
import whofs.linux.Posix;
import whofs.linux.Threads;

/**
 * The whole terminal, taken over for a live display and read key by key. JLine knows the terminal.
 */
public final class FullScreen implements AutoCloseable {
  public static final String UP = "up";
  public static final String DOWN = "down";
  public static final String LEFT = "left";
  public static final String RIGHT = "right";
  public static final String ESCAPE = "\033";

  /** Stands for the end of the input. */
  public static final String END = "\4";

  private static final String SUSPEND = "\032";
  private static final long ESCAPE_MILLIS = 50;

  private final org.jline.terminal.Terminal terminal;
  private final BindingReader reader;
  private final KeyMap<String> keys = new KeyMap<>();
  private final Attributes original;

  /** JLine's exec provider runs stty, and so unpacks no native library into a temp directory. */
  public FullScreen() throws IOException {
    terminal =
        TerminalBuilder.builder()
            .provider(TerminalBuilder.PROP_PROVIDER_EXEC)
            .system(true)
            .dumb(false)
            .nativeSignals(false)
            .graphemeCluster(false)
            .encoding(StandardCharsets.UTF_8)
            .build();
    original = terminal.getAttributes();
    reader = new BindingReader(terminal.reader());
    keys.setAmbiguousTimeout(ESCAPE_MILLIS);
    keys.setNomatch("");
    IntStream.range(0, KeyMap.KEYMAP_LENGTH)
        .mapToObj(Character::toString)
        .forEach(key -> keys.bind(key, key));
    Map.of("A", UP, "B", DOWN, "C", RIGHT, "D", LEFT)
        .forEach((letter, key) -> keys.bind(key, ESCAPE + "[" + letter, ESCAPE + "O" + letter));
  }

  public void enter() {
    Attributes raw = new Attributes(original);
    raw.setLocalFlags(EnumSet.of(Attributes.LocalFlag.ICANON, Attributes.LocalFlag.ECHO), false);
    raw.setControlChar(Attributes.ControlChar.VMIN, 1);
    raw.setControlChar(Attributes.ControlChar.VTIME, 0);
    // Ctrl-Z comes as a key, so that the terminal can be given back first.
    raw.setControlChar(Attributes.ControlChar.VSUSP, 0);
    raw.setControlChar(Attributes.ControlChar.VQUIT, 0);
    terminal.setAttributes(raw);
    terminal.puts(Capability.enter_ca_mode);
    terminal.puts(Capability.cursor_invisible);
    terminal.puts(Capability.clear_screen);
  }

  /** Replaces what is on the screen. The lines must fit it. */
  public void paint(List<String> lines) {
    for (int row = 0; row < lines.size(); row++) {
      terminal.puts(Capability.cursor_address, row, 0);
      terminal.puts(Capability.clr_eol);
      terminal.writer().print(lines.get(row));
    }
    terminal.flush();
  }

  /**
   * Returns a character, the name of an arrow, or the empty string after a suspension. Null on
   * timeout.
   */
  public @Nullable String awaitKey(Duration timeout) {
    try {
      int next = reader.peekCharacter(timeout.toMillis());
      if (next == NonBlockingReader.READ_EXPIRED) {
        return null;
      }
      String key = next == NonBlockingReader.EOF ? null : reader.readBinding(keys);
      if (SUSPEND.equals(key)) {
        leave();
        Posix.send(0, Signal.SIGTSTP);
        // The signal can take a moment to stop this thread.
        Threads.pause(timeout);
        enter();
        return "";
      }
      return Objects.requireNonNullElse(key, END);
    } catch (IOError e) {
      return END;
    }
  }

  @Override
  public void close() {
    try {
      leave();
      terminal.close();
    } catch (IOException | IOError e) {
      // The terminal has hung up.
    }
  }

  private void leave() {
    terminal.puts(Capability.cursor_normal);
    terminal.puts(Capability.exit_ca_mode);
    terminal.flush();
    terminal.setAttributes(original);
  }
}
