package whofs.it.fuse;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;
import whofs.it.support.Child;
import whofs.it.support.Processes;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.Wait;

/** Locks hold between processes that came before a mount, through it, and after its unmount. */
final class LocksAcrossIT {
  /** Tries each family on a file of its own, and keeps what it got until stdin ends. */
  private static final String LOCK_ALL =
      """
      import fcntl, os, struct, sys
      name, wait = sys.argv[1], 'wait' in sys.argv
      def attempt(family, call, *arguments):
          try:
              call(os.open(f'{name}.{family}', os.O_CREAT | os.O_RDWR), *arguments)
              return family
          except BlockingIOError:
              return '-'
      how = fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB)
      whole = struct.pack('hhqqi4x', fcntl.F_WRLCK, os.SEEK_SET, 0, 0, 0)
      print(attempt('flock', fcntl.flock, how), attempt('posix', fcntl.lockf, how),
            attempt('ofd', fcntl.fcntl, fcntl.F_OFD_SETLKW if wait else fcntl.F_OFD_SETLK, whole))
      sys.stdin.read()
      """;

  private static final String ALL = "flock posix ofd";
  private static final String NONE = "- - -";

  /** Commits 100 rows for each line of stdin. They are large, so that the file keeps growing. */
  private static final String SQLITE_WRITER =
      """
      import sqlite3, sys, time
      db = sqlite3.connect('db', timeout=600, isolation_level=None)
      db.execute('pragma synchronous=off')
      db.execute('select count(*) from t').fetchall()
      print('ready')
      for _ in sys.stdin:
          for _ in range(100):
              db.execute('begin immediate')
              db.execute('insert into t values(?, randomblob(3000))', sys.argv[1:])
              # The pauses make the transactions of two writers meet.
              time.sleep(0.001)
              db.execute('commit')
              time.sleep(0.001)
          print('committed')
      """;

  @RegisterExtension final Sandbox box = new Sandbox();

  @ParameterizedTest
  @EnumSource
  void locksHoldAcrossAMountAndAnUnmount(Side side) {
    Crossing crossing = new Crossing(box, box.namespace(), Backing.EXT4, side);
    Shell inside = crossing.inside();
    Child early = inside.startPython(LOCK_ALL, "early");
    assertThat(early.nextLine()).isEqualTo(ALL);

    crossing.mount();
    assertThat(inside.python(LOCK_ALL, "early").text()).isEqualTo(NONE);
    Child holder = inside.startPython(LOCK_ALL, "held");
    assertThat(holder.nextLine()).isEqualTo(ALL);
    Child waiter = inside.startPython(LOCK_ALL, "early", "wait");
    Wait.until(
        () ->
            assertThat(Processes.descriptors(waiter.pid()))
                .anyMatch(link -> link.endsWith(".flock")));

    crossing.unmount();
    assertThat(inside.python(LOCK_ALL, "held").text()).isEqualTo(NONE);
    assertThat(waiter.out()).isEmpty();
    early.finish().ok();
    assertThat(waiter.nextLine()).isEqualTo(ALL);
    assertThat(inside.python(LOCK_ALL, "early").text()).isEqualTo(NONE);

    holder.finish().ok();
    waiter.finish().ok();
    crossing.awaitServerExit();
    assertThat(inside.python(LOCK_ALL, "held").text()).isEqualTo(ALL);
  }

  @ParameterizedTest
  @CsvSource({"PLAIN, delete", "PLAIN, wal", "MOUNTED, delete", "MOUNTED, wal"})
  void sqliteLosesNoRowAcrossAMountAndAnUnmount(Side side, String journal) {
    if (journal.equals("wal")) {
      JsonOnExt4.assumePassthrough(side);
    }
    Crossing crossing = new Crossing(box, box.namespace(), Backing.EXT4, side);
    Shell inside = crossing.inside();
    String setUp = "pragma journal_mode=" + journal + "; create table t(writer, filling)";
    assertThat(inside.run("sqlite3", "db", setUp).text()).isEqualTo(journal);

    Child before = startWriter(inside, "before");
    crossing.mount();
    Child during = startWriter(inside, "during");
    commitTogether(before, during);
    before.finish().ok();
    crossing.unmount();
    Child after = startWriter(inside, "after");
    commitTogether(during, after);
    during.finish().ok();
    after.finish().ok();
    crossing.awaitServerExit();

    String count = "pragma integrity_check; select writer, count(*) from t group by 1 order by 1";
    assertThat(inside.run("sqlite3", "db", count).lines())
        .containsExactly("ok", "after|100", "before|100", "during|200");
  }

  private static Child startWriter(Shell inside, String name) {
    Child writer = inside.startPython(SQLITE_WRITER, name);
    assertThat(writer.nextLine()).isEqualTo("ready");
    return writer;
  }

  private static void commitTogether(Child one, Child other) {
    one.send("go");
    other.send("go");
    assertThat(List.of(one.nextLine(), other.nextLine())).containsOnly("committed");
  }
}
