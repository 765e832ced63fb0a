package whofs.it.guide;

import java.nio.file.Path;
import java.util.List;
import whofs.it.support.Child;
import whofs.it.support.Processes;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;

/**
 * The machine of the guide: namespaces with scratch files, in which no other process or server of
 * whofs shows. The sandbox ends its process 1, and with that all that is in it.
 */
final class Machine {
  private static final Path SET_UP =
      Sandbox.CHECKOUT.resolve("tests-integration/programs/guide-machine.sh");

  private final Shell shell;
  private final long init;
  private final List<String> entering;

  private Machine(Shell shell, long init, List<String> entering) {
    this.shell = shell;
    this.init = init;
    this.entering = entering;
  }

  Machine(Sandbox box) {
    String[] unshare = {"unshare", "--pid", "--net", "--mount-proc", "--fork", "--kill-child"};
    String jdk = System.getProperty("java.home");
    Child holder = box.namespace().start(unshare, SET_UP, box.directory(), Sandbox.CHECKOUT, jdk);
    entering = List.of("--pid", "--net");
    init = insideOf(holder.awaitOut("ready"));
    shell = box.shell().env("PATH", "/opt/bin:/usr/sbin:/usr/bin:/sbin:/bin").env("HOME", "/root");
  }

  /** Starts one command of the shell. Its stderr joins its stdout, as on a terminal. */
  Child start(String command) {
    String script = "exec 2>&1; exec " + command;
    return shell.start("nsenter", "--mount", "-t", init, entering, "sh", "-c", script);
  }

  /** Returns this machine for commands that need the real one's pids. They see only its files. */
  Machine withRealPids() {
    return new Machine(
        shell,
        init,
        List.of(
            "unshare", "--mount", "sh", "-c", "mount -n -t proc proc /proc && exec \"$@\"", "sh"));
  }

  void run(String command) {
    start(command).finish().ok();
  }

  void pressCtrlC(Child command) {
    shell.signal("INT", insideOf(command));
  }

  /** A file's content, or nothing if it is missing. */
  String read(String file) {
    return Processes.read(init, "root" + file);
  }

  /** The mounts, in the form of /proc/mounts. */
  String mounts() {
    return Processes.read(init, "mounts");
  }

  /** Only a child can enter a pid namespace, so unshare and nsenter stay outside and wait. */
  private static long insideOf(Child parent) {
    return ProcessHandle.of(parent.pid()).orElseThrow().children().findFirst().orElseThrow().pid();
  }
}
