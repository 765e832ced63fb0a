package whofs.event;

import java.time.Instant;
import java.util.List;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;
import whofs.text.Names;

/**
 * One operation by one process. Strings hold bytes as {@link Names} describes. A number that the
 * operation lacks, or that its source cannot know, is {@link #UNKNOWN}.
 *
 * @param micros microseconds since the epoch
 * @param path absolute; the new name for link and symlink; empty for a gap
 * @param to the new name for rename, the existing name for link, the target for symlink
 * @param result {@link #OK}, an errno's name, or {@link #FAILED}
 * @param requested the bytes that a read or write asked for
 * @param size the bytes moved; the length for truncate and fallocate; for a gap, the events lost
 * @param flags {@link OpenFlag} bits; for a rename, {@link RenameFlag} bits
 * @param owner the new owner for chown
 * @param group the new group for chown
 * @param attribute the name of an extended attribute
 * @param directory whether a notification was about a directory
 * @param writable whether a notified close was of a file open for writing
 * @param action set only where the event stands for a whole action
 * @param tookMicros how long the call took; for several calls, the slowest
 * @param calls how many calls the event stands for. It is 1, but for a source that adds up.
 */
public record Event(
    long micros,
    Operation op,
    String path,
    @Nullable String to,
    String result,
    Caller caller,
    Origin origin,
    long requested,
    long size,
    long offset,
    int flags,
    int mode,
    long owner,
    long group,
    @Nullable String attribute,
    boolean directory,
    boolean writable,
    Effect effect,
    Content content,
    @Nullable Action action,
    long tookMicros,
    long calls) {

  public static final int UNKNOWN = -1;
  public static final String OK = "ok";

  /** A failure read from a text log, which does not keep the errno. */
  public static final String FAILED = "failed";

  public static Builder of(Operation op, String path) {
    return new Builder(op, path);
  }

  /** Marks a gap of {@code count} events, starting now. */
  public static Event lost(long count, Origin origin) {
    return of(Operation.LOST, "").size(count).build(now(), Caller.UNKNOWN, origin);
  }

  /** A diff that was read back from a log: a write that has an {@link Action}. */
  public static Event ofDiff(
      long micros, String path, List<String> lines, Caller caller, Origin origin) {
    return of(Operation.WRITE, path)
        .build(micros, caller, origin)
        .withAction(new Action(ActionKind.DIFF, path, UNKNOWN, 1, lines), Effect.NONE);
  }

  public static long now() {
    return microsOf(Instant.now());
  }

  public static long microsOf(Instant time) {
    return time.getEpochSecond() * 1_000_000 + time.getNano() / 1_000;
  }

  public boolean failed() {
    return !result.equals(OK);
  }

  /** The path that this operation creates or renames to, or null. */
  public @Nullable String newName() {
    return switch (op) {
      case CREATE, MKNOD, MKDIR, SYMLINK, LINK -> path;
      case RENAME -> to;
      default -> null;
    };
  }

  /** Whether this operation puts data into a file, or takes space for it. */
  public boolean isWrite() {
    return op == Operation.WRITE || op == Operation.FALLOCATE;
  }

  /**
   * The bytes that a write is known to have added or written. For fallocate that is the space that
   * it took, which can be less than its length.
   */
  public long bytesWritten() {
    return size != UNKNOWN && op != Operation.FALLOCATE ? size : effect.grew();
  }

  public Event withCaller(Caller who) {
    return with(micros, who, content, action, effect);
  }

  /** Applies a change to the caller, and to each process that the content names. */
  public Event withEachProcess(UnaryOperator<Caller> change) {
    return with(
        micros,
        change.apply(caller),
        content.equals(Content.NONE) ? content : content.withEach(change),
        action,
        effect);
  }

  public Event withContent(Content text) {
    return with(micros, caller, text, action, effect);
  }

  public Event withTime(long later) {
    return with(later, caller, content, action, effect);
  }

  public Event withAction(Action action, Effect effect) {
    return with(micros, caller, content, action, effect);
  }

  private Event with(
      long micros, Caller caller, Content content, @Nullable Action action, Effect effect) {
    return new Event(
        micros,
        op,
        path,
        to,
        result,
        caller,
        origin,
        requested,
        size,
        offset,
        flags,
        mode,
        owner,
        group,
        attribute,
        directory,
        writable,
        effect,
        content,
        action,
        tookMicros,
        calls);
  }

  /** Collects the fields that an operation has. Each setter is named after its field. */
  public static final class Builder {
    private final Operation op;
    private final String path;
    private @Nullable String to;
    private String result = OK;
    private long requested = UNKNOWN;
    private long size = UNKNOWN;
    private long offset = UNKNOWN;
    private int flags = UNKNOWN;
    private int mode = UNKNOWN;
    private long owner = UNKNOWN;
    private long group = UNKNOWN;
    private @Nullable String attribute;
    private boolean directory;
    private boolean writable;
    private Effect effect = Effect.NONE;
    private Content content = Content.NONE;
    private long tookMicros = UNKNOWN;
    private long calls = 1;

    private Builder(Operation op, String path) {
      this.op = op;
      this.path = path;
    }

    public String path() {
      return path;
    }

    public Builder to(@Nullable String value) {
      to = value;
      return this;
    }

    public Builder result(String value) {
      result = value;
      return this;
    }

    public Builder requested(long value) {
      requested = value;
      return this;
    }

    public Builder size(long value) {
      size = value;
      return this;
    }

    public Builder offset(long value) {
      offset = value;
      return this;
    }

    public Builder flags(int value) {
      flags = value;
      return this;
    }

    public Builder mode(int value) {
      mode = value;
      return this;
    }

    public Builder owner(long value) {
      owner = value;
      return this;
    }

    public Builder group(long value) {
      group = value;
      return this;
    }

    public Builder attribute(@Nullable String value) {
      attribute = value;
      return this;
    }

    public Builder directory(boolean value) {
      directory = value;
      return this;
    }

    public Builder writable(boolean value) {
      writable = value;
      return this;
    }

    public Builder effect(Effect value) {
      effect = value;
      return this;
    }

    public Builder content(Content value) {
      content = value;
      return this;
    }

    public Builder tookMicros(long value) {
      tookMicros = value;
      return this;
    }

    public Builder calls(long value) {
      calls = value;
      return this;
    }

    public Event build(long micros, Caller caller, Origin origin) {
      return new Event(
          micros,
          op,
          path,
          to,
          result,
          caller,
          origin,
          requested,
          size,
          offset,
          flags,
          mode,
          owner,
          group,
          attribute,
          directory,
          writable,
          effect,
          content,
          null,
          tookMicros,
          calls);
    }
  }
}
