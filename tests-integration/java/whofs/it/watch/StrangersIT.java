package whofs.it.watch;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import whofs.it.support.Actor;
import whofs.it.support.Child;
import whofs.it.support.Json;
import whofs.it.support.Log;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.User;
import whofs.it.support.Watch;

/** Another user can neither hide from the log, nor hold a command up, nor take the log over. */
final class StrangersIT {
  /** Listens under a server's name. One socket answers as a server would, and one never ends. */
  private static final String FALSE_SERVER =
      """
      import os, socket, threading, time
      def serve(listener, reply):
          while True:
              with listener.accept()[0] as peer:
                  try:
                      peer.recv(1)
                      while not reply:
                          peer.send(b'x')
                          time.sleep(0.1)
                      peer.send(reply)
                  except OSError:
                      pass
      status = b'path=/nowhere\\0device=1\\0tree=3\\0logged=0\\0lost=0'
      for number, reply in enumerate([status, None]):
          listener = socket.socket(socket.AF_UNIX)
          listener.bind(f'\\0whofs/{os.getuid()}/1/{number}')
          listener.listen()
          threading.Thread(target=serve, args=(listener, reply), daemon=True).start()
      file = open('f', 'ab', 0)
      print('ready')
      input()
      file.write(b'x')
      input()
      """;

  /** Takes a daemon's name, and forges a line of /proc/net/unix that gives it /dev/log. */
  private static final String FALSE_DAEMON =
      """
      import os, socket
      with open('/proc/self/comm', 'w') as comm:
          comm.write('rsyslogd')
      own = socket.socket(socket.AF_UNIX)
      own.bind(f'\\0x\\n0 0 0 0 0 0 {os.fstat(own.fileno()).st_ino} /dev/log')
      print('ready')
      input()
      open('f', 'ab', 0).write(b'x')
      input()
      """;

  private static final String DAEMON =
      """
      import socket
      log = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
      log.bind('/dev/log')
      print('ready')
      input()
      open('stored', 'ab', 0).write(b'x')
      print('stored')
      while True:
          log.recv(65536)
      """;

  @RegisterExtension final Sandbox box = new Sandbox();

  private Shell shell;
  private Path tree;
  private List<Object> inNetwork;

  @Test
  void aFalseServerIsLoggedAndListedLikeAnyProcess() {
    isolate();
    Child stranger = python(User.FIRST, FALSE_SERVER);
    Watch watch = watch("--op", "write");

    stranger.send("write");

    assertThat(watch.log().awaitEvent("write", tree.resolve("f")))
        .matches(event -> event.has("pid", stranger.pid()) && event.has("uid", User.FIRST.uid()));
    assertThat(shell.run(inNetwork, shell.launcher(), "holders", "--format", "json", tree).lines())
        .map(Json::parse)
        .anyMatch(each -> each.has("pid", stranger.pid()) && each.has("path", tree.resolve("f")));
  }

  @Test
  void onlyTheRealSyslogDaemonIsLeftOut() {
    isolate();
    shell.sh("cp -a /dev/{null,zero,urandom,random} $1; mount -n --bind $1 /dev", quiet()).ok();
    Child daemon = python(User.ROOT, DAEMON);
    Child stranger = python(User.FIRST, FALSE_DAEMON);
    Path log = box.file("who.log");
    watch("--op", "write", "--syslog", "-l", log);

    daemon.send("write").awaitOut("stored");
    stranger.send("write");

    assertThat(Log.of(log).awaitEvent("write", tree.resolve("f")).number("pid"))
        .isEqualTo(stranger.pid());
    assertThat(Log.of(log).events()).noneMatch(event -> event.has("pid", daemon.pid()));
  }

  @Test
  void theOwnerOfTheLogsDirectoryCannotSwapItButRootCanRotateIt() {
    isolate();
    Path logs = box.directoryOf(User.FIRST);
    Shell owner = shell.as(User.FIRST).in(logs);
    Path victim = box.directory().resolve("victim");
    Actor actor = new Actor(shell, tree);
    Watch watch = watch("-l", logs.resolve("who.log"));

    owner.sh("mv who.log moved; touch who.log").ok();
    actor.mark(Log.of(logs.resolve("moved")));
    assertThat(logs.resolve("who.log")).isEmptyFile();
    watch.process().awaitErr("it is the file of uid " + User.FIRST.uid());

    owner.run("ln", "-sf", victim, "who.log").ok();
    actor.mark(Log.of(logs.resolve("moved")));
    assertThat(victim).doesNotExist();

    shell.in(logs).sh("install -m 600 /dev/null new; mv -T new who.log").ok();
    actor.mark(Log.of(logs.resolve("who.log")));
  }

  @Test
  void anotherUsersSymlinkIsFollowedOnlyIfThatUserRanSudo() {
    Path home = box.directoryOf(User.FIRST);
    Path target = box.directory();
    box.shell().as(User.FIRST).run("ln", "-s", target, home.resolve("logs")).ok();
    List<Object> command =
        List.of("watch", "--duration", "1ms", "-l", home.resolve("logs/who.log"), box.directory());

    assertThat(box.shell().whofs(command).hasStatus(1).err())
        .contains(home + "/logs is another user's symlink");
    assertThat(target).isEmptyDirectory();

    box.shell().env("SUDO_UID", User.FIRST.uid()).whofs(command).ok();
    assertThat(target.resolve("who.log")).exists();
  }

  /** In a network and mount namespace of the test's own, no other whofs meets its sockets. */
  private void isolate() {
    shell = box.namespace();
    tree = quiet();
    Child network = shell.start("unshare", "-n", "sh", "-c", "echo ready; exec cat");
    inNetwork = List.of("nsenter", "--net", "--target=" + network.awaitOut("ready").pid(), "--");
  }

  private Path quiet() {
    return Watch.quietDirectory(shell);
  }

  private Child python(User user, String script) {
    return shell
        .in(tree)
        .start(inNetwork, user.prefix(), "python3", "-ISuc", script)
        .awaitOut("ready");
  }

  private Watch watch(Object... options) {
    return Watch.of(
        shell,
        shell.start(inNetwork, shell.launcher(), "watch", "--format", "json", options, tree));
  }
}
