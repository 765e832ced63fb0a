package whofs.it.log;

import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import whofs.it.support.Child;
import whofs.it.support.Log;
import whofs.it.support.Mount;
import whofs.it.support.Rsyslog;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;

/** A lossless log that waited for a daemon which waits for the mount would hang both. */
final class LosslessSyslogIT {
  @RegisterExtension final Sandbox box = new Sandbox();

  @Test
  void losslessGivesWayToADaemonUnderTheMount() {
    Shell shell = Rsyslog.namespaceWithOwnDev(box);
    Path directory = box.directory();
    Path messages = directory.resolve("messages");
    Child daemon = Rsyslog.startLocal(box, shell, "*.* " + messages);
    Rsyslog.awaitLine(Log.of(messages), "start");
    Mount mount = shell.mount(directory, "--syslog", "--lossless");
    mount.allowWarning("--lossless is off|events lost");
    shell.signal("HUP", daemon.pid());
    Rsyslog.awaitLine(Log.of(messages), "--lossless is off");

    shell.signal("STOP", daemon.pid());
    shell.sh("for i in {1..20000}; do echo x; done >$1/f", directory).ok();
    shell.signal("CONT", daemon.pid());

    Rsyslog.awaitLine(Log.of(messages), "events lost");
  }
}
