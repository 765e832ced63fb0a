package whofs.it.fuse;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import whofs.it.fuse.Transparency.Site;
import whofs.it.support.Mount;
import whofs.it.support.Result;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.Tags;
import whofs.it.support.Wait;

/**
 * One server under programs/stress.py. {@code whofs.stress} gives the seconds, which are spent in
 * rounds so that neither the log nor the tree grows large. {@code whofs.seed} chooses other calls.
 */
@Tag(Tags.EXTENDED)
final class StressIT {
  private static final int ROUND_SECONDS = 10;
  private static final int PLAIN_SECONDS = 2;
  private static final int SECONDS = Integer.getInteger("whofs.stress", ROUND_SECONDS);
  private static final long SEED = Long.getLong("whofs.seed", 1);

  @RegisterExtension final Sandbox box = new Sandbox();

  @ParameterizedTest
  @EnumSource
  void nothingHangsFailsOrIsLost(Side side) {
    Volume volume = new Volume(box, box.namespace(), Backing.EXT4, side);
    int seconds = side == Side.PLAIN ? PLAIN_SECONDS : SECONDS;
    Map<String, Long> counts = new LinkedHashMap<>();
    long seed = SEED;
    try {
      for (int left = seconds; left > 0; left -= ROUND_SECONDS, seed++) {
        for (String line : round(volume, seed, Math.min(left, ROUND_SECONDS))) {
          String[] words = line.split(" ");
          counts.merge(words[0], Long.parseLong(words[1]), Long::sum);
        }
      }
    } catch (AssertionError failure) {
      throw new AssertionError("the round with -Dwhofs.seed=" + seed + " failed", failure);
    } finally {
      System.out.printf("stress: %s, seed %d, %d s: %s%n", side, SEED, seconds, counts);
    }
  }

  private List<String> round(Volume volume, long seed, int seconds) {
    return volume
        .check(
            site -> {
              Result result =
                  Programs.run(site.root(), "stress.py", site.path(), seed, seconds).ok();
              site.sh("rm -r $1/*", site.path()).ok();
              volume.mount().ifPresent(mount -> checkServerAndEmptyLog(mount, site));
              return result;
            })
        .lines();
  }

  private static void checkServerAndEmptyLog(Mount mount, Site site) {
    Shell shell = site.root();
    // Events keep their order, so once the last one is in the file, all are.
    shell.run("rmdir", site.path()).ok();
    Wait.until(
        () ->
            assertThat(shell.run("tail", "-n", 100, mount.logFile()).text())
                .contains("rmdir " + site.path() + " "));
    mount.assertNoLeak();
    assertThat(shell.sh("grep -m 5 ' WARN ' $1 || true", mount.logFile()).lines()).isEmpty();
    shell.run("truncate", "--size=0", mount.logFile()).ok();
  }
}
