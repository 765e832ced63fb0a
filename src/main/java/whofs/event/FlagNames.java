package whofs.event;

import java.util.List;
import java.util.StringJoiner;
import org.jspecify.annotations.Nullable;

/** Converts an event's flags to and from text such as {@code O_WRONLY|O_CREAT}. */
public final class FlagNames {
  private FlagNames() {}

  public static @Nullable String format(Operation op, int flags) {
    if (flags == Event.UNKNOWN) {
      return null;
    }
    StringJoiner names = new StringJoiner("|");
    if (op == Operation.RENAME) {
      for (RenameFlag flag : RenameFlag.values()) {
        if (flag.in(flags)) {
          names.add(flag.name());
        }
      }
      return names.toString();
    }
    if (!OpenFlag.allowWriting(flags)) {
      names.add("O_RDONLY");
    }
    for (OpenFlag flag : OpenFlag.values()) {
      if (flag.in(flags)) {
        names.add(flag.name());
      }
    }
    return names.toString();
  }

  /** Names that a later release may add are ignored. */
  public static int parse(Operation op, @Nullable String names) {
    if (names == null) {
      return Event.UNKNOWN;
    }
    List<String> given = List.of(names.split("\\|", -1));
    int flags = 0;
    if (op == Operation.RENAME) {
      for (RenameFlag flag : RenameFlag.values()) {
        flags |= given.contains(flag.name()) ? flag.bit() : 0;
      }
      return RenameFlag.toLog(flags);
    }
    for (OpenFlag flag : OpenFlag.values()) {
      flags |= given.contains(flag.name()) ? flag.bit() : 0;
    }
    return flags;
  }
}
