package whofs.fuse.ops;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/**
 * Stands small numbers in for the offsets of one open directory. ext4 gives the server 64-bit
 * hashes as offsets, which make a 32-bit program's readdir fail with EOVERFLOW.
 */
final class SmallOffsets {
  private final List<Long> realBySmall = new ArrayList<>(List.of(0L));
  private final Map<Long, Long> smallByReal = new HashMap<>();

  synchronized long small(long real) {
    return smallByReal.computeIfAbsent(
        real,
        unused -> {
          realBySmall.add(real);
          return realBySmall.size() - 1L;
        });
  }

  /** A number that was never given out leads to the end of the directory. */
  synchronized long real(long small) {
    return small < realBySmall.size() ? realBySmall.get((int) small) : Long.MAX_VALUE;
  }
}
