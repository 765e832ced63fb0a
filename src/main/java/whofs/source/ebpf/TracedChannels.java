package whofs.source.ebpf;

import java.io.ByteArrayOutputStream;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Consumer;
import whofs.event.Caller;
import whofs.event.Content;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.fuse.wire.Message;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.MountTable;
import whofs.linux.Stat;
import whofs.process.LruMap;
import whofs.source.EventSink;
import whofs.source.Tap;
import whofs.source.WatchTarget.ResolvedPath;
import whofs.source.ebpf.TraceRecord.Kind;
import whofs.text.Names;

/**
 * Takes the records about pipes and Unix sockets. A message to one that the user named as a PATH
 * becomes a write. All go to the listener of the {@link Tap}.
 */
final class TracedChannels implements Tap {
  private static final int MAX_UNFINISHED = 256;

  // enum wants
  private static final int WANTS_TEXT = 1;
  private static final int WANTS_RESULT = 2;

  /** A message to a named channel, whose call has not returned yet. */
  @SuppressWarnings("ArrayRecordComponent") // It is never compared.
  private record Sending(String path, long size, byte[] bytes, boolean isDatagram) {}

  private final Map<Integer, Sending> sendingByThread = new LruMap<>(MAX_UNFINISHED);
  private final Probes probes;
  private final EventSink sink;
  private final boolean wantsText;
  private final Map<Long, String> named = new ConcurrentHashMap<>();

  /** By thread, the pieces so far of a message that takes several records. */
  private final Map<Integer, ByteArrayOutputStream> unfinished = new LruMap<>(MAX_UNFINISHED);

  private volatile Consumer<Message> listener = message -> {};

  TracedChannels(Probes probes, EventSink sink, boolean wantsText) {
    this.probes = probes;
    this.sink = sink;
    this.wantsText = wantsText;
  }

  /** By channel, those of these paths that lead to a socket or a FIFO. */
  static Map<Long, String> channelsAmong(List<ResolvedPath> paths) {
    Map<Long, String> found = new HashMap<>();
    for (ResolvedPath path : paths) {
      try {
        Stat file = path.isTree() ? null : Fd.CWD.stat(path.realPath());
        if (file != null && (file.type() == Stat.S_IFSOCK || file.type() == Stat.S_IFIFO)) {
          MountTable.Mount mount = MountTable.own().containing(path.realPath());
          found.put(
              Tap.channelOf(mount == null ? file.device() : mount.device(), file.inode()),
              path.realPath());
        }
      } catch (ErrnoException e) {
        // It does not exist yet.
      }
    }
    return found;
  }

  /** Watches the sockets and FIFOs that the user's paths now lead to. */
  void follow(List<ResolvedPath> paths) {
    channelsAmong(paths)
        .forEach(
            (channel, path) -> {
              if (named.put(channel, path) == null) {
                probes.watchChannel(channel, wantsText ? WANTS_RESULT | WANTS_TEXT : WANTS_RESULT);
              }
            });
  }

  @Override
  public void listen(Consumer<Message> newListener) {
    listener = newListener;
  }

  @Override
  public void capture(long channel, boolean isOn) {
    if (isOn) {
      probes.watchChannel(
          channel, named.containsKey(channel) ? WANTS_RESULT | WANTS_TEXT : WANTS_TEXT);
    } else if (!named.containsKey(channel)) {
      probes.unwatchChannel(channel);
    }
  }

  void forked(int pid) {
    Caller child = new Caller(pid, pid, null, Event.UNKNOWN, Event.UNKNOWN, null);
    listener.accept(new Message(Kind.BIRTH, 0, 0, child, ""));
  }

  void take(TraceRecord record, long micros, Caller caller) {
    if (record.kind() == TraceRecord.Kind.SENT) {
      sent((int) record.result(), micros, caller);
      return;
    }
    Kind kind =
        switch (record.kind()) {
          case PIPE_READER -> Kind.READER;
          case PIPE_WRITER -> Kind.WRITER;
          case DATAGRAM -> Kind.DATAGRAM;
          default -> Kind.TEXT;
        };
    ByteArrayOutputStream pieces =
        unfinished.computeIfAbsent(caller.tid(), unused -> new ByteArrayOutputStream());
    pieces.writeBytes(record.piece());
    if (record.has(TraceRecord.CONTINUED)) {
      return;
    }
    unfinished.remove(caller.tid());
    String text = Names.decode(pieces.toByteArray());
    listener.accept(new Message(kind, micros, record.channel(), caller, text));
    String path = named.get(record.channel());
    if (path != null && (kind == Kind.TEXT || kind == Kind.DATAGRAM)) {
      sendingByThread.put(
          caller.tid(),
          new Sending(path, record.size(), pieces.toByteArray(), kind == Kind.DATAGRAM));
    }
  }

  /** Logs a message as far as the kernel has taken it. A call that would block is made again. */
  private void sent(int result, long micros, Caller caller) {
    Sending message = sendingByThread.remove(caller.tid());
    if (message == null) {
      sink.gap(1);
    } else if (result > 0) {
      int length = Math.min(result, message.bytes().length);
      // Python's syslog handler ends each message with a NUL.
      length -= message.isDatagram() && length > 0 && message.bytes()[length - 1] == 0 ? 1 : 0;
      String data = wantsText ? Names.decode(message.bytes(), 0, length) : null;
      sink.event(
          Event.of(Operation.WRITE, message.path())
              .requested(message.size())
              .size(result)
              .content(Content.NONE.withText(data, null)),
          micros,
          caller);
    }
  }

  /** Call it when records have been lost. */
  void dropUnfinished() {
    unfinished.clear();
  }
}
