package whofs.it.watch;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.time.Duration;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import whofs.it.support.Json;
import whofs.it.support.Result;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.Tags;
import whofs.it.support.Wait;
import whofs.it.support.Watch;

/**
 * Each random change is logged under its path and process, or a loss is marked. The model and the
 * checks are in programs/changes.py; {@code whofs.seed} and {@code whofs.rounds} vary the run.
 */
final class RandomChangesIT {
  private static final Path PROGRAM =
      Sandbox.CHECKOUT.resolve("tests-integration/programs/changes.py");
  private static final int SEED = Integer.getInteger("whofs.seed", 1);
  private static final int ROUNDS = Integer.getInteger("whofs.rounds", 8);

  @RegisterExtension final Sandbox box = new Sandbox();

  @Test
  @Tag(Tags.OLD_KERNEL_FULL)
  void fanotify() {
    assertThat(shareExcused("fanotify")).isLessThan(0.1);
  }

  /** It cannot see into a directory that is made while it lags. */
  @Test
  @Tag(Tags.OLD_KERNEL_FULL)
  void inotify() {
    assertThat(shareExcused("inotify")).isStrictlyBetween(0.0, 0.5);
  }

  @Test
  @Tag(Tags.GUEST_ONLY)
  void ebpf() {
    assertThat(shareExcused("ebpf")).isZero();
  }

  @Test
  void aWatcherThatLeavesSomethingOutFails() {
    Result result = change("fanotify", "--exclude-op", "rename").hasStatus(1);

    assertThat(result.err()).contains("not logged: Change(kind='rename'");
  }

  private double shareExcused(String source) {
    Json counts = Json.parse(change(source).text());
    return (double) counts.number("excused") / counts.number("changes");
  }

  private Result change(String source, Object... filters) {
    Shell shell = box.namespace();
    Path tree = Watch.quietDirectory(shell);
    Path log = box.file("who.log");
    Watch watch = Watch.start(shell, "--source", source, "--perm", "wa", filters, "-l", log, tree);
    return shell
        .env("PATIENCE", Wait.LIMIT.toSeconds())
        .timeout(Duration.ofMinutes(10))
        .run("python3", "-BESu", PROGRAM, tree, log, watch.process().pid(), source, SEED, ROUNDS);
  }
}
