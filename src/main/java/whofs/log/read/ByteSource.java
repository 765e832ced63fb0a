package whofs.log.read;

import java.io.IOException;

/** A stream that does not block, so that one thread can follow several logs and keep a screen. */
interface ByteSource {
  int NONE_YET = 0;
  int END = -1;

  /** Returns how many bytes it read, {@link #NONE_YET} or {@link #END}. */
  int read(byte[] into, int offset, int length) throws IOException;
}
