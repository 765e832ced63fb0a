package whofs.it.fuse;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import whofs.it.support.Result;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;

/**
 * Random calls give the same in a mount as on the plain directory. {@code whofs.differential} gives
 * the number of calls and adds filesystems, and {@code whofs.seed} chooses other calls.
 */
final class DifferentialIT {
  private static final Integer LONG_FORM = Integer.getInteger("whofs.differential");
  private static final int CALLS = LONG_FORM == null ? 4000 : LONG_FORM;
  private static final long SEED = Long.getLong("whofs.seed", 1);

  /** A long run comes in batches, each of which stays within a program's time limit. */
  private static final int BATCH = 20_000;

  @RegisterExtension final Sandbox box = new Sandbox();

  @ParameterizedTest
  @MethodSource("filesystems")
  void mountAgreesWithThePlainDirectory(Backing backing) {
    compareOn(backing);
  }

  /** The filter matches one name in five, so files are renamed and linked into it and out of it. */
  @Test
  void mountUnderAFilterAgreesWithThePlainDirectory() {
    compareOn(Backing.EXT4, "--include", "a");
  }

  private void compareOn(Backing backing, Object... options) {
    Shell root = box.namespace();
    Volume plain = new Volume(box, root, backing, Side.PLAIN);
    Volume mounted = new Volume(box, root, backing, Side.MOUNTED, options);
    Path log = mounted.mount().orElseThrow().logFile();

    for (int done = 0; done < CALLS; done += BATCH) {
      long seed = SEED + done / Differential.CALLS_PER_SEED;
      int calls = Math.min(BATCH, CALLS - done);
      Result result =
          mounted.check(
              site ->
                  new Differential(root, plain.site().path(), site.path()).compare(seed, calls));
      System.out.printf("differential: %s: %s%n", backing, result.text());
      // Only the warnings are kept, for the sandbox, which reads the log whole.
      root.sh("kept=$(grep ' WARN ' $1 || true); echo \"$kept\" >$1", log).ok();
    }
  }

  @Test
  void locksAgreeWithThePlainDirectory() {
    Shell root = box.namespace();
    Path plain = new Volume(box, root, Backing.EXT4, Side.PLAIN).site().path();

    Result result =
        new Volume(box, root, Backing.EXT4, Side.MOUNTED)
            .check(
                site ->
                    Programs.run(
                        root, "differential_locks.py", plain, site.path(), SEED, CALLS / 2));

    System.out.println("differential: locks: " + result.text());
  }

  @Test
  void twoPlainDirectoriesAgree() {
    Shell root = box.namespace();

    plainPair(root, Backing.EXT4, Backing.EXT4).compare(SEED, 1000).ok();
  }

  @Test
  void filesystemWithoutXattrsIsFoundToDiffer() {
    Shell root = box.namespace();

    Result result = plainPair(root, Backing.TMPFS, Backing.RAMFS).compare(1, 1).hasStatus(1);

    assertThat(result.out()).contains("seed 1, in short:", "other: ENOTSUP");
  }

  static List<Backing> filesystems() {
    return LONG_FORM == null
        ? List.of(Backing.EXT4, Backing.TMPFS, Backing.OVERLAY)
        : List.of(Backing.EXT4, Backing.TMPFS, Backing.XFS, Backing.BTRFS, Backing.OVERLAY);
  }

  private Differential plainPair(Shell root, Backing one, Backing other) {
    return new Differential(
        root,
        new Volume(box, root, one, Side.PLAIN).site().path(),
        new Volume(box, root, other, Side.PLAIN).site().path());
  }
}
