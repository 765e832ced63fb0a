package whofs.it.support;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;

/** Real syslog daemons for a test, kept apart from the machine's own. */
public final class Rsyslog {
  private static final String OWN_DEV =
      """
      mount -n -t tmpfs -o mode=755 tmpfs $1
      cp -a /dev/{null,zero,random,urandom,fuse,fd,stdin,stdout,stderr} $1
      mount -n --move $1 /dev
      """;

  private Rsyslog() {}

  /** A shell whose /dev has no log socket until the test makes one. */
  public static Shell namespaceWithOwnDev(Sandbox box) {
    Shell shell = box.namespace();
    shell.sh(OWN_DEV, box.directory()).ok();
    return shell;
  }

  /** Starts a daemon on /dev/log, and waits for the socket. */
  public static Child startLocal(Sandbox box, Shell namespace, String rules) {
    Child daemon = start(box, namespace, "module(load=\"imuxsock\")\n" + rules);
    Wait.until(() -> namespace.run("test", "-S", "/dev/log").ok());
    return daemon;
  }

  public static Child start(Sandbox box, Shell namespace, String rules) {
    Path file = box.file("rsyslog.conf");
    String text = "global(net.enableDNS=\"off\")\n" + rules;
    namespace.sh("printf '%s\\n' \"$1\" >$2", text, file).ok();
    return namespace.start("rsyslogd", "-n", "-f", file, "-i", "NONE");
  }

  /** Waits for the first line that contains the text. */
  public static String awaitLine(Log log, String text) {
    Wait.until(() -> assertThat(log.rawLines()).anyMatch(line -> line.contains(text)));
    return log.rawLines().stream().filter(line -> line.contains(text)).findFirst().orElseThrow();
  }
}
