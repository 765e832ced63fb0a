package whofs.log;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.OpenFlag;
import whofs.event.Operation;
import whofs.event.Origin;

class FeedbackGuardTest {
  private static final String LOG = "/var/log/who.log";
  private static final Caller TAIL = caller(100, "tail", 1000);
  private static final Caller OTHER = caller(200, "ls", 1000);

  private final FeedbackGuard guard = new FeedbackGuard();

  @BeforeEach
  void addLog() {
    guard.addLog(LOG);
  }

  private static Caller caller(int pid, String comm, long uid) {
    return new Caller(pid, pid, comm, uid, uid, null);
  }

  private boolean keeps(Event.Builder event, Caller caller) {
    return guard.test(event.build(0, caller, new Origin("host", null, null)));
  }

  private boolean keeps(Operation op, String path, Caller caller) {
    return keeps(Event.of(op, path).flags(0), caller);
  }

  @ParameterizedTest
  @EnumSource(names = {"GETATTR", "OPEN", "READ", "STATFS", "RELEASE"})
  void lookingAtTheLogOrItsRotatedFilesIsDropped(Operation op) {
    assertThat(keeps(op, LOG, TAIL)).isFalse();
    assertThat(keeps(op, LOG + ".12", TAIL)).isFalse();
  }

  @ParameterizedTest
  @EnumSource(names = {"WRITE", "TRUNCATE", "UNLINK", "RENAME", "CHMOD"})
  void changingTheLogShows(Operation op) {
    keeps(Operation.READ, LOG, TAIL);
    assertThat(keeps(op, LOG, TAIL)).isTrue();
  }

  @Test
  void openingTheLogForWritingShows() {
    assertThat(keeps(Event.of(Operation.OPEN, LOG).flags(OpenFlag.O_WRONLY.bit()), TAIL)).isTrue();
  }

  @ParameterizedTest
  @ValueSource(strings = {LOG + "2", LOG + ".", LOG + ".1x", "/var/log/syslog"})
  void readingAnyOtherFileShows(String path) {
    assertThat(keeps(Operation.READ, path, TAIL)).isTrue();
  }

  @Test
  void onlyAReadersWalkToTheLogIsDropped() {
    assertThat(keeps(Operation.GETATTR, "/var/log", TAIL)).isTrue();
    keeps(Operation.READ, LOG, TAIL);

    assertThat(keeps(Operation.GETATTR, "/var/log", TAIL)).isFalse();
    assertThat(keeps(Operation.GETATTR, "/var/log", OTHER)).isTrue();
    assertThat(keeps(Operation.GETATTR, "/var/log/nginx", TAIL)).isTrue();
    assertThat(keeps(Operation.READDIR, "/var/log", TAIL)).isTrue();
  }
}
