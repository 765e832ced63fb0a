package whofs.log.read;

import java.util.List;
import whofs.event.Effect;
import whofs.event.Event;
import whofs.event.OpenFlag;
import whofs.event.Operation;

/** Reads the middle of a text line: the operation, its paths and its numbers. */
final class TextMessages {
  private static final String REGULAR_FILE = " S_IFREG (normal file creation)";
  private static final List<String> OTHER_NODES =
      List.of(
          " S_IFFIFO (fifo creation)", " (character device creation)", " (block device creation)");

  private final TextNames names;

  TextMessages(TextNames names) {
    this.names = names;
  }

  Event.Builder parse(Cursor message) throws Malformed {
    Cursor verb = message.before(' ');
    if (verb.first() <= '9') {
      return result(verb.decimal(), message);
    }
    String word = verb.text();
    return switch (word) {
      case "write" -> request(Operation.WRITE, "to ", message);
      case "read" -> request(Operation.READ, "from ", message);
      case "open" -> open(message);
      case "release" -> {
        boolean writable = message.skip("writable ");
        yield on(Operation.RELEASE, message).writable(writable);
      }
      case "mknod", "mkfifo" -> node(message);
      case "mkdir" -> withMode(Operation.MKDIR, " ", message);
      case "chmod" -> withMode(Operation.CHMOD, " to ", message);
      case "chown" -> chown(message);
      case "truncate" -> {
        message.expectLast(" bytes");
        long size = message.after(" to ").decimal();
        yield on(Operation.TRUNCATE, message).size(size);
      }
      case "fallocate" -> {
        long size = message.before(' ').decimal();
        message.expect("bytes in ");
        yield atOffset(Operation.FALLOCATE, message).size(size);
      }
      case "rename" -> pair(Operation.RENAME, message.text());
      case "hard" -> {
        message.expect("link from ");
        yield pair(Operation.LINK, message.text());
      }
      case "symlink" -> symlink(message);
      case "setxattr", "getxattr", "removexattr" -> {
        String attribute = names.optional(message.after(" ").text());
        yield on(ofLabel(word), message).attribute(attribute);
      }
      case "utime" -> on(Operation.UTIMENS, message);
      default -> on(ofLabel(word), message);
    };
  }

  static Operation ofLabel(String word) throws Malformed {
    Operation op = Malformed.ifNull(Operation.ofLabel(word));
    Malformed.unless(op != Operation.LOST);
    return op;
  }

  private Event.Builder on(Operation op, Cursor path) throws Malformed {
    return Event.of(op, names.path(path));
  }

  private Event.Builder request(Operation op, String preposition, Cursor message) throws Malformed {
    if (message.skip(preposition)) {
      return on(op, message);
    }
    long requested = message.before(' ').decimal();
    message.expect("bytes ");
    message.expect(preposition);
    return atOffset(op, message).requested(requested);
  }

  private Event.Builder result(long size, Cursor message) throws Malformed {
    if (message.skip("bytes written to ")) {
      return atOffset(Operation.WRITE, message).size(size);
    }
    if (message.skip("bytes added together with others to ")) {
      return on(Operation.WRITE, message).effect(Effect.ofGrowth(Event.UNKNOWN, size));
    }
    if (message.skip("bytes added to ")) {
      boolean deleted = message.skip("deleted ");
      return on(Operation.WRITE, message)
          .effect(Effect.ofGrowth(size, Event.UNKNOWN).withDeleted(deleted));
    }
    message.expect("bytes read from ");
    return atOffset(Operation.READ, message).size(size);
  }

  private Event.Builder atOffset(Operation op, Cursor message) throws Malformed {
    long offset = message.after(" ").decimal();
    message.expectLast(" at offset");
    return on(op, message).offset(offset);
  }

  private Event.Builder open(Cursor message) throws Malformed {
    int flags = 0;
    if (message.skip("writeonly ")) {
      flags = OpenFlag.O_WRONLY.bit();
    } else if (message.skip("readwrite ")) {
      flags = OpenFlag.O_RDWR.bit();
    } else {
      message.skip("readonly ");
    }
    return on(Operation.OPEN, message).flags(flags);
  }

  private Event.Builder node(Cursor message) throws Malformed {
    if (message.skipLast(REGULAR_FILE)) {
      return withMode(Operation.CREATE, " ", message);
    }
    OTHER_NODES.forEach(message::skipLast);
    return withMode(Operation.MKNOD, " ", message);
  }

  private Event.Builder withMode(Operation op, String separator, Cursor message) throws Malformed {
    int mode = message.after(separator).smallNumber(8);
    return on(op, message).mode(mode);
  }

  private Event.Builder chown(Cursor message) throws Malformed {
    String ids = message.after(" to ").text() + " ";
    Cursor rest = new Cursor(ids, 0, ids.length());
    long owner = id(rest.before(':'));
    return on(Operation.CHOWN, message).owner(owner).group(id(rest.before(' ')));
  }

  static long id(Cursor text) throws Malformed {
    return text.is("-1") ? Event.UNKNOWN : text.decimal();
  }

  private Event.Builder pair(Operation op, String paths) throws Malformed {
    return split(op, paths, names.pairSeparator(paths));
  }

  private Event.Builder symlink(Cursor message) throws Malformed {
    message.expect("from ");
    String paths = message.text();
    return split(Operation.SYMLINK, paths, names.targetSeparator(paths));
  }

  private Event.Builder split(Operation op, String paths, int separator) throws Malformed {
    Malformed.unless(separator >= 0);
    return Event.of(op, names.absolute(paths.substring(0, separator)))
        .to(names.optional(paths.substring(separator + " to ".length())));
  }
}
