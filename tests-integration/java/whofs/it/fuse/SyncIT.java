package whofs.it.fuse;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import whofs.it.support.Child;
import whofs.it.support.Mount;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;

/** A sync through the mount becomes the same system call on the real file. */
final class SyncIT {
  @RegisterExtension final Sandbox box = new Sandbox();

  @Test
  void theServerReallySyncs() {
    Mount mount = box.shell().mount(box.directory());
    Shell shell = box.shell().in(mount.path());
    shell.sh("mkdir dir; echo data | tee whole >data").ok();
    Child strace =
        box.shell()
            .start("strace", "-fy", "-e", "trace=fsync,fdatasync", "-p", mount.serverPid())
            .awaitErr("attached");

    shell.sh("sync whole; sync --data data; sync dir").ok();

    box.shell().signal("TERM", strace.pid());
    assertThat(strace.finish().err())
        .containsPattern("fsync\\(\\d+<.*/whole>\\) += 0")
        .containsPattern("fdatasync\\(\\d+<.*/data>\\) += 0")
        .containsPattern("fsync\\(\\d+<.*/dir>\\) += 0");
  }
}
