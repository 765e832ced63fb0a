package whofs.it.trace;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import whofs.it.support.Actor;
import whofs.it.support.Kernel;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.Tags;
import whofs.it.support.Watch;

/** Each type of filesystem has hooks of its own. */
@Tag(Tags.GUEST_ONLY)
class TracedFilesystemsIT {
  @RegisterExtension static final Sandbox BOX = new Sandbox();

  private static final String PREPARE =
      """
      mkdir xfs btrfs ramfs full mqueue
      for type in xfs btrfs; do
        truncate -s 320M "$1/$type"
        mkfs.$type -q "$1/$type"
        mount -n -t $type -o loop "$1/$type" $type
      done
      btrfs -q subvolume create btrfs/subvolume
      mount -n -t ramfs ramfs ramfs
      mount -n -t tmpfs -o size=4k tmpfs full
      mount -n -t mqueue mqueue mqueue
      """;

  private static Path tree;
  private static Watch watch;
  private static Calls calls;

  @BeforeAll
  static void start() {
    tree = BOX.directory();
    Shell shell = BOX.namespace().in(tree);
    shell.sh(PREPARE, BOX.directory()).ok();
    Actor actor = new Actor(shell, tree);
    watch = Watch.start(shell, "--source", "ebpf", tree);
    calls = new Calls(actor, watch.log());
  }

  @ParameterizedTest
  @ValueSource(strings = {"xfs", "btrfs", "btrfs/subvolume", "ramfs"})
  void everyTransferIsLogged(String directory) {
    calls.assertEveryTransferIsLoggedIn(directory);
  }

  @ParameterizedTest
  @ValueSource(strings = {"xfs", "btrfs"})
  void directTransfersAndClonesAreLogged(String directory) {
    calls.assertSlowTransfersAreLoggedIn(directory);
  }

  @Test
  void aFullFilesystemGivesAShortWriteAndThenAFailure() {
    calls.actor().run("f = open('full/f', O_WRONLY | O_CREAT)");

    assertThat(
            calls.of("write(f, b'x' * 5000); exec('try: write(f, b\"x\")\\nexcept OSError: pass')"))
        .containsExactly("write full/f 4096@0", "write full/f@4096 ENOSPC");
  }

  @Test
  void aFilesystemWithoutHooksIsNamedAtTheStart() {
    String said = watch.process().err();

    assertThat(said)
        .contains("reads and writes will be missed on " + tree.resolve("mqueue") + ", for whose");
    assertThat(said.lines().filter(line -> line.contains("lacks hooks")))
        .hasSize(Kernel.isBefore(6, 6) ? 1 : 0)
        .allMatch(line -> line.endsWith("it will not see: the sizes of asynchronous O_DIRECT"));
  }
}
