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
          found.put(Tap.channelOf(file), path.realPath());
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
                probes.watchChannel(channel, wantsText);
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
      probes.watchChannel(channel, true);
    } else if (!named.containsKey(channel)) {
      probes.unwatchChannel(channel);
    }
  }

  void take(TraceRecord record, long micros, Caller caller) {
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
      // Python's syslog handler ends each message with a NUL.
      String data =
          kind == Kind.DATAGRAM && text.endsWith("\0")
              ? text.substring(0, text.length() - 1)
              : text;
      sink.event(
          Event.of(Operation.WRITE, path)
              .requested(record.size())
              .size(record.size())
              .content(wantsText ? Content.NONE.withText(data, null) : Content.NONE),
          micros,
          caller);
    }
  }

  /** Call it when records have been lost. */
  void dropUnfinished() {
    unfinished.clear();
  }
}
