package whofs.it.holders;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import whofs.it.support.Actor;
import whofs.it.support.Child;
import whofs.it.support.Json;
import whofs.it.support.Result;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.User;

/** {@code whofs holders}. */
final class HoldersIT {
  @RegisterExtension final Sandbox box = new Sandbox();

  @Test
  void listsEveryRoleWithItsAccess() {
    Path tree = box.directory();
    box.shell()
        .in(tree)
        .sh("mkdir jail; cp /bin/cat program; truncate -s 1 r w rw shared private")
        .ok();
    Actor actor = new Actor(box.shell(), tree);
    actor.run(
        "dup2(open('r', O_RDONLY), 20); dup2(open('w', O_WRONLY), 21); dup2(open('rw', O_RDWR), 22)");
    actor.run(
        "a = mmap.mmap(open('shared', O_RDWR), 0); b = mmap.mmap(open('private', O_RDWR), 0, mmap.MAP_PRIVATE)");
    actor.run("closerange(3, 20); chroot('jail')");
    Child program = box.shell().start(tree.resolve("program")).send("ready").awaitOut("ready");

    List<Json> holders = holders(box.shell(), tree);

    assertThat(heldBy(actor.pid(), holders, tree))
        .containsExactlyInAnyOrder(
            "cwd r .",
            "root r jail",
            "20 r r",
            "21 w w",
            "22 rw rw",
            "mmap rw shared",
            "mmap r private");
    assertThat(heldBy(program.pid(), holders, tree))
        .containsExactlyInAnyOrder("exe r program", "mmap r program");
    assertThat(holders).hasSize(9);
  }

  @Test
  void aWideNameTakesItsWidthInTheTable() {
    Path tree = box.directory();
    new Actor(box.shell(), tree)
        .run("write(open('/proc/self/comm', O_WRONLY), b'\\xe6\\x97\\xa5' * 4)");

    List<String> table = box.shell().whofs("holders", tree).ok().lines();

    assertThat(table.get(1).replace("日", "xx").indexOf("root"))
        .isEqualTo(table.get(0).indexOf("USER"));
  }

  @Test
  void aFormatThatItLacksIsRefusedAlsoWithNoHolder() {
    assertThat(
            box.shell().whofs("holders", "--format", "brief", box.directory()).hasStatus(2).err())
        .contains("brief");
  }

  @Test
  void whoAnnouncesTheWriterAfterOneWithManyDescriptors() {
    Path tree = box.directory();
    Actor first = new Actor(box.shell(), tree);
    Actor second = new Actor(box.shell(), tree);
    for (Actor actor : List.of(first, second)) {
      actor.run("[open('f', O_WRONLY | O_CREAT) for _ in range(20)]");
    }

    assertThat(box.shell().whofs("who", "--duration", "1s", tree).ok().err())
        .contains("[" + first.pid() + "]", "[" + second.pid() + "]");
  }

  @Test
  void matchesByInodeAndNotByName() {
    Shell shell = box.namespace().in(box.directory());
    Path tree = box.directory();
    shell
        .sh(
            "mkdir bound $1/sub $1-2; touch $1/{f,sub/g}; ln $1/f link; mount -n --bind $1/sub bound",
            tree)
        .ok();
    long byLink = hold(shell, "exec 3>>link");
    long byBindMount = hold(shell, "exec 3<bound/g");
    long inContainer =
        hold(
            box.namespace().in(box.directory()),
            "mkdir v; mount -n --bind $1/sub v; exec 3<>v/g",
            tree);
    long namesake = hold(box.namespace(), "mount -n -t tmpfs tmpfs $1; exec 3>$1/f", tree);
    long neighbour = hold(shell, "exec 3>$1-2/f", tree);

    List<Json> holders = holders(shell, tree);

    assertThat(heldBy(byLink, holders, tree)).containsExactly("3 w f");
    assertThat(heldBy(byBindMount, holders, tree)).containsExactly("3 r sub/g");
    assertThat(heldBy(inContainer, holders, tree)).containsExactly("3 rw sub/g");
    assertThat(holders).map(holder -> holder.number("pid")).doesNotContain(namesake, neighbour);
    assertThat(holders(shell, tree.resolve("f")))
        .singleElement()
        .matches(holder -> holder.has("pid", byLink));
  }

  @Test
  void findsADeletedFileAndIsNotFooledByAName() {
    Path tree = box.directory();
    long pid = hold(box.shell(), "exec 3>$1/gone 4>\"$1/here (deleted)\"; rm $1/gone", tree);

    assertThat(holders(box.shell(), tree))
        .map(holder -> holder.text("path") + " " + holder.fields().get("deleted"))
        .containsExactly(tree + "/gone true", tree + "/here (deleted) false");
    assertThat(box.shell().whofs("holders", tree.resolve("gone")).lines())
        .map(line -> line.replaceAll(" +", " "))
        .containsExactly(
            "PID COMM USER FD ACCESS PATH", pid + " bash root 3 w " + tree + "/gone (deleted)");
  }

  @Test
  void seesAboveAndBeneathAMountButNotItsServer() {
    Path tree = box.directory();
    Path outside = box.file("link");
    long beneath = hold(box.shell(), "exec 3>>$1/f; ln $1/f $2", tree, outside);
    long byLink = hold(box.shell(), "exec 3<>$1", outside);
    box.shell().mount(tree);
    long above = hold(box.shell(), "exec 3<$1/f", tree);

    for (Path asked : List.of(tree, tree.resolve("f"))) {
      List<Json> holders = holders(box.shell(), asked);
      assertThat(heldBy(beneath, holders, tree)).containsExactly("3 w f");
      assertThat(heldBy(byLink, holders, tree)).containsExactly("3 rw f");
      assertThat(heldBy(above, holders, tree)).containsExactly("3 r f");
      assertThat(holders).hasSize(3);
    }
  }

  @Test
  void aUserSeesTheirOwnAndIsToldOfTheRest() {
    Path tree = box.directory("rwxrwxrwx");
    Shell user = box.shell().as(User.FIRST);
    hold(box.shell(), "exec 3>$1/roots", tree);
    long own = hold(user, "exec 3>$1/$'a\\n\\e[2J'", tree);

    Result result = user.whofs("holders", tree);

    assertThat(result.lines())
        .hasSize(2)
        .last()
        .asString()
        .startsWith(own + " ")
        .endsWith(tree + "/a\\n\\x1b[2J");
    assertThat(result.err()).contains("no permission to look into", "sudo");
  }

  @Test
  void nothingFoundIsToldFromNothingThere() {
    Path tree = box.directory();

    Result idle = box.shell().whofs("holders", "--format", "json", tree).hasStatus(1);
    Result missing = box.shell().whofs("holders", tree.resolve("missing")).hasStatus(2);

    assertThat(idle.out()).isEmpty();
    assertThat(idle.err()).contains(tree + " open");
    assertThat(missing.err()).contains("missing: No such file or directory");
  }

  /** Returns the pid of a shell that has run the script and now waits. */
  private static long hold(Shell shell, String script, Object... arguments) {
    return shell.startSh(script + "; echo ready; read -r", arguments).awaitOut("ready").pid();
  }

  private static List<Json> holders(Shell shell, Path path) {
    return Json.lines(shell.whofs("holders", "--format", "json", path).text());
  }

  private static List<String> heldBy(long pid, List<Json> holders, Path tree) {
    return holders.stream()
        .filter(holder -> holder.has("pid", pid))
        .map(
            holder -> {
              String path =
                  holder.text("path").replace(tree + "/", "").replace(tree.toString(), ".");
              return holder.fields().get("fd") + " " + holder.text("access") + " " + path;
            })
        .toList();
  }
}
