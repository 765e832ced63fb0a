package whofs.report;

import org.jspecify.annotations.Nullable;
import whofs.event.Operation;

/** What a report counts besides reads and writes. */
enum Change {
  CREATED("created", "creates"),
  TRUNCATED("truncated", "truncates"),
  RENAMED("renamed", "renames"),
  RENAMED_ONTO("renamed onto", "renames_onto"),
  DELETED("deleted", "deletes"),
  ATTRIBUTES("attributes set", "attribute_changes");

  final String words;
  final String field;

  Change(String words, String field) {
    this.words = words;
    this.field = field;
  }

  @SuppressWarnings("EnumOrdinal") // An EnumMap for each of a million rows is too heavy.
  int index() {
    return ordinal();
  }

  static @Nullable Change of(Operation op) {
    return switch (op) {
      case CREATE, MKNOD, MKDIR, SYMLINK, LINK -> CREATED;
      case TRUNCATE -> TRUNCATED;
      case RENAME -> RENAMED;
      case UNLINK, RMDIR -> DELETED;
      case CHMOD, CHOWN, UTIMENS, SETATTR, SETXATTR, REMOVEXATTR -> ATTRIBUTES;
      default -> null;
    };
  }
}
