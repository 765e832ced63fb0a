package whofs.source.ebpf;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import whofs.it.support.Tags;
import whofs.it.support.Wait;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.source.ebpf.Hooks.Hook;

/** It is in this package because no command can give the kernel a program that it rejects. */
@Tag(Tags.GUEST_ONLY)
class RejectedHookIT {
  @Test
  void aRejectedHookCostsOnlyWhatItWouldHaveSeen(@TempDir Path tree)
      throws IOException, InterruptedException {
    List<Hook> hooks = new ArrayList<>(Hooks.choose(List.of(), op -> false));
    hooks.removeIf(hook -> !List.of("registration", "mkdir").contains(hook.program()));
    // The program reads a kiocb from the first argument, and this function has no argument.
    hooks.add(new Hook("write0", List.of("ksys_sync"), -1, "", "writes"));
    List<String> paths = new ArrayList<>();
    Probes probes = new Probes(1 << 20);
    probes.load(hooks, bytes -> paths.add(TraceRecord.of(bytes).path(0).below()));
    try (Fd top = Fd.CWD.open(tree.toString(), Flags.O_PATH)) {
      probes.watch(top, 1, TraceRecord.ROLE_TREE);
      new ProcessBuilder("mkdir", tree + "/made").start().waitFor();

      assertThat(probes.unseen()).containsExactly("writes");
      Wait.until(
          () -> {
            probes.consume();
            assertThat(paths).contains("/made");
          });
    } finally {
      probes.unload();
    }
  }
}
