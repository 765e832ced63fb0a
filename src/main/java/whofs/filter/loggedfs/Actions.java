package whofs.filter.loggedfs;

import java.util.ArrayList;
import java.util.List;
import whofs.event.Event;
import whofs.event.OpenFlag;
import whofs.event.Operation;
import whofs.linux.Stat;

/** LoggedFS's names for operations. One that LoggedFS lacks goes by its own label. */
final class Actions {
  private static final String OPEN_WRITEONLY = "open-writeonly";
  private static final String OPEN_READWRITE = "open-readwrite";
  private static final String MKFIFO = "mkfifo";

  static final List<String> ALL = all();

  private Actions() {}

  /** The action of the event's first text line. */
  static String of(Event event) {
    return switch (event.op()) {
      case OPEN -> ofOpen(event.flags());
      case CREATE, MKNOD ->
          (event.mode() & Stat.S_IFMT) == Stat.S_IFIFO ? MKFIFO : Operation.MKNOD.label();
      default -> event.op().label();
    };
  }

  static String ofOpen(int flags) {
    if (OpenFlag.O_RDWR.in(flags)) {
      return OPEN_READWRITE;
    }
    return OpenFlag.O_WRONLY.in(flags) ? OPEN_WRITEONLY : Operation.OPEN.label();
  }

  private static List<String> all() {
    List<String> names = new ArrayList<>(List.of(OPEN_WRITEONLY, OPEN_READWRITE, MKFIFO));
    for (Operation operation : Operation.values()) {
      if (operation != Operation.CREATE && operation != Operation.LOST) {
        names.add(operation.label());
      }
    }
    return List.copyOf(names);
  }
}
