package whofs.it.fuse;

import java.nio.file.Path;
import whofs.it.support.Result;
import whofs.it.support.Shell;

/**
 * Makes the same random calls in two directories, through programs/differential.py.
 *
 * @param root root's shell, whose working directory should lie outside any mount under test
 * @param plain an empty directory that every user can reach, and whose results count as right
 * @param other another such directory, on the same kind of filesystem
 */
public record Differential(Shell root, Path plain, Path other) {
  /** Each run of this many calls has a seed of its own, as in the program. */
  static final int CALLS_PER_SEED = 250;

  /** The status is 0 if all agree. Otherwise stdout has each difference, its seed and its calls. */
  public Result compare(long seed, int calls) {
    return Programs.run(root, "differential.py", plain, other, seed, calls);
  }
}
