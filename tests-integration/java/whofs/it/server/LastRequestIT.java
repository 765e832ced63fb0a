package whofs.it.server;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import whofs.it.support.Child;
import whofs.it.support.Mount;
import whofs.it.support.Processes;
import whofs.it.support.Sandbox;
import whofs.it.support.StalledLog;
import whofs.it.support.Threads;
import whofs.it.support.Wait;

/** The moment at which the kernel ends the connection, and libfuse closes the device. */
final class LastRequestIT {
  private static final int SLOW_OPENS = 24;

  /** Holds a lease on each file until all of them have an open waiting. */
  private static final String LEASES =
      """
      import fcntl, os, signal, sys
      signal.signal(signal.SIGIO, signal.SIG_IGN)
      files = [os.open(f'{sys.argv[1]}/{i}', os.O_CREAT | os.O_RDWR) for i in range(int(sys.argv[2]))]
      for file in files:
          fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_WRLCK)
      print('leased')
      while any(fcntl.fcntl(file, fcntl.F_GETLEASE) == fcntl.F_WRLCK for file in files):
          signal.sigtimedwait([signal.SIGIO], 0.02)
      """;

  @RegisterExtension final Sandbox box = new Sandbox();

  /**
   * Slow opens leave many idle workers, which wake one by one at the end. One that read from a
   * closed descriptor would try again for as long as the stalled log keeps the server alive.
   */
  @Test
  void lateWorkersNeverUseAClosedDevice() {
    Path directory = box.directory();
    Child leases = box.shell().startPython(LEASES, directory, SLOW_OPENS).awaitOut("leased");
    StalledLog log = new StalledLog(box);
    Mount mount = box.shell().mount(directory, "--lossless", "-l", log.path());
    mount.allowWarning("lock");
    box.shell()
        .sh("for i in $(seq 0 $2); do cat $1/$i & done; wait", directory, SLOW_OPENS - 1)
        .ok();
    leases.finish().ok();
    log.fill(mount);

    assertThat(mount.unmountBusy().err()).contains("the log is stalled");

    Wait.until(() -> assertThat(Threads.inState(mount.serverPid(), "R")).isZero());
    assertThat(Processes.isRunning(mount.serverPid())).isTrue();
    log.resume();
    mount.awaitServerExit();
  }
}
