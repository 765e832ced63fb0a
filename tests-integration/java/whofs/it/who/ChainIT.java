package whofs.it.who;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import whofs.it.support.Child;
import whofs.it.support.Json;
import whofs.it.support.Mount;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.User;
import whofs.it.support.Watch;

/**
 * Who is behind a Python daemon, in {@code who} and in a mount. The system's files are replaced in
 * a namespace only.
 */
final class ChainIT {
  @RegisterExtension static final Sandbox BOX = new Sandbox();

  private static final String PYTHON = "python3 -ISu app.py";
  private static final String FIXTURES =
      """
      cat >app.py <<'END'
      import os, sys
      print(os.readlink('/proc/self'))
      for path in sys.stdin:
          with open(path.strip(), 'a') as file:
              file.write('x' * 2000)
          print('done')
      END
      echo 'python3 -ISu app.py; :' >job
      printf '%s\\n' 'Defaults !fqdn, !syslog, !pam_acct_mgmt, !pam_session, !use_pty' \\
        'first ALL=(root) NOPASSWD: ALL' >sudoers
      chmod 440 sudoers
      mount -n --bind sudoers /etc/sudoers
      mount -n -t tmpfs tmpfs /var/lib
      put() { mkdir -p "${1%/*}"; echo "$2" >"$1"; }
      put /var/lib/docker/containers/$1/config.v2.json '{"Config":{"Name":"no"},"Name":"/web"}'
      put /var/lib/containers/storage/overlay-containers/containers.json \\
        '[{"id":"0","names":["no"]},{"id":"'$2'","names":["db"]}]'
      """;
  private static final String DOCKER = "a1".repeat(32);
  private static final String PODMAN = "b2".repeat(32);
  private static final String NAMELESS = "c3".repeat(32);

  private static Shell shell;
  private static Path watched;
  private static Mount mount;
  private static Who who;

  @BeforeAll
  static void start() {
    shell = BOX.namespace().in(BOX.directory());
    shell.sh(FIXTURES, DOCKER, PODMAN).ok();
    watched = Watch.quietDirectory(shell);
    String own = "exec unshare --pid --fork --kill-child " + PYTHON;
    Map<String, Child> daemons =
        Map.of(
            "job", daemon("exec sh job", "/system.slice/app.service"),
            "sudo",
                daemon(
                    "echo 61001 >/proc/self/loginuid || :; exec "
                        + String.join(" ", User.FIRST.prefix())
                        + " sh -c 'sudo -n "
                        + PYTHON
                        + "; :'",
                    "/"),
            "namespace", daemon(own, "/"),
            "docker", daemon(own, "/system.slice/docker-" + DOCKER + ".scope"),
            "podman", daemon(own, "/machine.slice/libpod-" + PODMAN + ".scope"),
            "nameless", daemon(own, "/docker/" + NAMELESS));
    mount = shell.mount(BOX.directory(), "--format", "json");
    who = Who.start(shell, "--source", "fanotify", watched);
    daemons.forEach(
        (name, daemon) -> {
          for (Path directory : List.of(watched, mount.path())) {
            assertThat(daemon.send(directory.resolve(name).toString()).nextLine())
                .isEqualTo("done");
          }
          mount.log().awaitEvent("release", mount.path().resolve(name));
        });
  }

  /** A file over its entry in /proc gives it a control group, so that no real one is made. */
  private static Child daemon(String command, String group) {
    Child daemon = shell.startSh(command);
    shell
        .sh(
            "echo 0::$2 >cgroup-$1; mount -n --bind cgroup-$1 /proc/$1/cgroup",
            daemon.nextLine(),
            group)
        .ok();
    return daemon;
  }

  private static Json write(String name) {
    return mount.log().awaitEvent("write", mount.path().resolve(name));
  }

  private static List<String> search(Object... filters) {
    return shell.whofs("search", "--format", "brief", filters, mount.logFile()).lines();
  }

  @Test
  void theScriptItsParentAndItsUnit() {
    who.await(watched, "^created  job  app\\.py\\[\\d+] ← job.*  2\\.0 kB  app\\.service$");

    assertThat(write("job").fields())
        .containsEntry("script", "app.py")
        .containsEntry("unit", "app.service");
    assertThat(write("job").objects("parents").get(0).fields())
        .containsEntry("script", "job")
        .containsEntry("cmdline", "sh job")
        .containsEntry("uid", 0L);
  }

  @Test
  void theLoginBehindSudo() {
    who.await(watched, "^created  sudo  app\\.py.*  root \\(sudo by first\\)");

    assertThat(search("--auid", "first"))
        .singleElement()
        .asString()
        .contains("/sudo  app.py[", "root (sudo by first)");
  }

  @Test
  void thePidInsideANamespace() {
    who.await(watched, "^created  namespace  app\\.py.*  pid 1 in its namespace$");

    assertThat(write("namespace").number("container_pid")).isEqualTo(1);
  }

  @Test
  void aContainersNameOrElseItsId() {
    who.await(watched, "^created  docker  .*  container web, pid 1$");
    who.await(watched, "^created  podman  .*  container db, pid 1$");
    who.await(watched, "^created  nameless  .*  container c3c3c3c3c3c3, pid 1$");

    assertThat(write("docker").fields())
        .containsEntry("container", DOCKER)
        .containsEntry("container_name", "web");
    assertThat(write("nameless").fields()).doesNotContainKey("container_name");
  }

  @Test
  void aLogIsSearchedAndGroupedByTheChain() {
    assertThat(search("--under", "job", "--unit", "app"))
        .singleElement()
        .asString()
        .matches("\\d{4}-\\S+ \\S+  created +\\S+/job  app\\.py.*  2\\.0 kB  app\\.service");
    assertThat(search("--exclude-under", "unshare")).hasSize(2);
    assertThat(
            Json.lines(
                shell.whofs("report", "--by", "unit", "--format", "json", mount.logFile()).text()))
        .anyMatch(row -> row.has("unit", "app.service") && row.has("bytes_written", 2000));
  }
}
