package whofs.it.guest;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.Tags;
import whofs.it.support.Wait;
import whofs.it.support.Watch;

/**
 * The server makes the kernel forget idle files, which before Linux 6.18 it does name by name. Only
 * in a guest are the kernel's FUSE inodes all ours to count.
 */
@Tag(Tags.GUEST_ONLY)
final class IdleFilesIT {
  private static final String EACH =
      "import os, sys\nfor i in range(int(sys.argv[1]), int(sys.argv[2])): os.%s(str(i))";

  @RegisterExtension final Sandbox box = new Sandbox();

  @Test
  void aWalkOverManyFilesDoesNotKeepThemAll() {
    Shell root = box.namespace();
    Path directory = Watch.quietDirectory(root);
    Shell inside = root.in(directory);
    inside.python(EACH.formatted("mknod"), 0, 24_000).ok();
    root.mount(directory);

    inside.python(EACH.formatted("stat"), 0, 12_000).ok();
    assertThat(fuseInodes()).isGreaterThanOrEqualTo(12_000);
    inside.python(EACH.formatted("stat"), 12_000, 24_000).ok();

    Wait.until(() -> assertThat(fuseInodes()).isLessThan(20_000));
  }

  /** Until the cache is shrunk, freed objects that a processor keeps at hand count as used. */
  private int fuseInodes() {
    String script = "cd /sys/kernel/slab/fuse_inode; echo 1 >shrink; cut -d ' ' -f 1 objects";
    return Integer.parseInt(box.shell().sh(script).text());
  }
}
