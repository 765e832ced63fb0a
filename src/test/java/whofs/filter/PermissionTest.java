package whofs.filter;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.event.Origin;

class PermissionTest {
  @ParameterizedTest
  @CsvSource({
    "OPEN, 0, r",
    "OPEN, -1, r",
    "OPEN, 1, w",
    "OPEN, 2, rw",
    "OPEN, 32, x",
    "READ, -1, r",
    "READDIR, -1, r",
    "WRITE, -1, w",
    "CREATE, 1, w",
    "UNLINK, -1, w",
    "RENAME, -1, w",
    "TRUNCATE, -1, w",
    "CHMOD, -1, a",
    "SETXATTR, -1, a",
    "GETATTR, -1, ''",
    "RELEASE, -1, ''"
  })
  void classesAreThoseOfAuditd(Operation op, int flags, String letters) {
    Event event = Event.of(op, "/a").flags(flags).build(0, Caller.UNKNOWN, Origin.UNKNOWN);
    for (char letter : "rwxa".toCharArray()) {
      assertThat(Permission.ofLetter(letter).test(event))
          .as("%s", letter)
          .isEqualTo(letters.indexOf(letter) >= 0);
    }
  }
}
