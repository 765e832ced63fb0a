package whofs.filter;

import static whofs.text.Escapes.escape;

import java.util.function.Predicate;
import whofs.error.UserError;
import whofs.event.Event;
import whofs.event.OpenFlag;

/** auditd's classes of access, as {@code --perm} spells them. */
public enum Permission implements Predicate<Event> {
  READ,
  WRITE,
  EXECUTE,
  ATTRIBUTE;

  public static Permission ofLetter(int letter) {
    return switch (letter) {
      case 'r' -> READ;
      case 'w' -> WRITE;
      case 'x' -> EXECUTE;
      case 'a' -> ATTRIBUTE;
      default ->
          throw UserError.usage(
              "unknown letter '"
                  + escape(Character.toString(letter))
                  + "' in --perm; use any of r, w, x and a");
    };
  }

  @Override
  public boolean test(Event event) {
    return switch (event.op()) {
      case OPEN -> coversOpen(event.flags());
      case READ, READDIR, OPENDIR, READLINK, GETXATTR, LISTXATTR -> this == READ;
      case WRITE, TRUNCATE, FALLOCATE, CREATE, MKNOD, MKDIR, SYMLINK, LINK, UNLINK, RMDIR, RENAME ->
          this == WRITE;
      case CHMOD, CHOWN, UTIMENS, SETATTR, SETXATTR, REMOVEXATTR -> this == ATTRIBUTE;
      default -> false;
    };
  }

  private boolean coversOpen(int flags) {
    return switch (this) {
      case READ -> !OpenFlag.O_WRONLY.in(flags) && !OpenFlag.O_EXEC.in(flags);
      case WRITE -> OpenFlag.allowWriting(flags);
      case EXECUTE -> OpenFlag.O_EXEC.in(flags);
      case ATTRIBUTE -> false;
    };
  }
}
