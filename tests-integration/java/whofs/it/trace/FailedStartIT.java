package whofs.it.trace;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.api.parallel.Isolated;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.Tags;
import whofs.it.support.Watch;

/** It lowers a limit of the whole guest. */
@Isolated
@Tag(Tags.GUEST_ONLY)
class FailedStartIT {
  private static final String LIMIT = "/proc/sys/fs/inotify/max_user_watches";

  @RegisterExtension final Sandbox box = new Sandbox();

  @Test
  void aWatchThatFallsBackAfterLoadingLeavesNoHook() {
    Shell shell = box.shell();
    String limit = shell.sh("cat $1; echo 0 >$1", LIMIT).ok().text();
    Watch watch;
    try {
      watch = Watch.start(shell, "--source", "auto", box.directory());
    } finally {
      shell.sh("echo $2 >$1", LIMIT, limit).ok();
    }

    assertThat(shell.sh("cat /proc/$1/fdinfo/* || :", watch.process().pid()).out())
        .contains("fanotify")
        .doesNotContain("link_id", "prog_id");
    assertThat(watch.end().err()).contains("not using eBPF: the paths cannot be handed");
  }
}
