package whofs.log.read;

import java.io.IOException;

/**
 * A non-blocking byte stream, so that one thread can follow several logs and also redraw the
 * screen.
 */
interface ByteSource {
  int NONE_YET = 0;
  int END = -1;

  /** Returns how many bytes it read, {@link #NONE_YET} or {@link #END}. */
  int read(byte[] into, int offset, int length) throws IOException;
}
