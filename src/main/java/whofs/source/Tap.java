package whofs.source;

import java.util.function.Consumer;
import whofs.event.Caller;
import whofs.linux.Stat;

/**
 * A source's view of pipes, FIFOs and Unix sockets, which are called channels here. It always tells
 * who uses a pipe. It gives the text only of the channels that it has been asked for.
 */
public interface Tap {
  /**
   * One use of a channel.
   *
   * @param channel as {@link #channelOf} gives it
   * @param text what a {@link Kind#TEXT} message holds, and otherwise empty
   */
  record Message(Kind kind, long micros, long channel, Caller caller, String text) {}

  enum Kind {
    /** A new process has got the caller's pid. */
    BIRTH,
    /** A process has begun to read a pipe. */
    READER,
    /** A process has begun to write to a pipe. */
    WRITER,
    /** Bytes of a stream, which need not end at the end of a line. */
    TEXT,
    /** One whole message. */
    DATAGRAM
  }

  /**
   * Identifies a pipe, a socket, or the file that a socket is bound to. messages.h has the same.
   */
  static long channelOf(Stat file) {
    return channelOf(file.device(), file.inode());
  }

  /** The device is that of the superblock, which on btrfs is not the one that stat(2) gives. */
  static long channelOf(long device, long inode) {
    return Stat.deviceForKernel(device) << 32 ^ inode;
  }

  /** Has the source's thread pass each message to the listener from now on. */
  void listen(Consumer<Message> listener);

  /** Starts or ends the capture of a channel's text. */
  void capture(long channel, boolean isOn);
}
