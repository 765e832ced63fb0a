package whofs.it.run;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.entry;

import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.parallel.Isolated;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import whofs.it.support.Log;
import whofs.it.support.Tags;

/** {@code whofs run} with fanotify. Other tests' files could overflow its queue. */
@Isolated
@Tag(Tags.OLD_KERNEL_FULL)
final class RunIT extends RunCases {
  @Override
  String source() {
    return "fanotify";
  }

  private List<String> text(Object... arguments) {
    Path list = box.file("list");
    start(list, arguments).finish().ok();
    return Log.read(list)
        .replace(top + "/", "")
        .lines()
        .filter(line -> !line.contains("cannot watch") && !line.startsWith("A ? "))
        .toList();
  }

  @Test
  void theTextFoldsTreesTemporaryFilesAndLibraries() {
    shell
        .sh(
            """
        mkdir -p old/in; touch old/in/{1,2} conf mode $'a\\nb'
        cat >job.py <<'END'
        import os, shutil, sys
        # This waits until whofs has had the time to read who runs.
        while b'job.py' not in open(sys.argv[1], 'rb').read(): open('../signal', 'w').close()
        os.makedirs('opt/app')
        for i in range(3): open('opt/app/%d' % i, 'w').write('x' * 1000)
        open('conf.tmp', 'w').close(); os.rename('conf.tmp', 'conf')
        open('scratch', 'w').close(); os.unlink('scratch')
        shutil.rmtree('old'); os.chmod('mode', 0o600); os.rename('a\\nb', 'c')
        END
        """)
        .ok();
    Path events = box.file("events");

    assertThat(
            text(
                "--events",
                events,
                "--exclude",
                "signal",
                "--",
                "python3",
                "-IBS",
                "job.py",
                events))
        .containsExactly(
            "created    opt/  (3 files, 3.0 kB)  job.py",
            "modified   conf  job.py",
            "modified   mode  (attributes, now 600 root:root)  job.py",
            "renamed    a\\nb → c  job.py",
            "deleted    old/  (2 files)  job.py",
            "temporary  1 file");
    assertThat(text("--perm", "r", "--", "cat", "conf"))
        .anyMatch(line -> line.startsWith("read       conf"))
        .noneMatch(line -> line.contains("libc.so"));
  }

  @Test
  void aFilterAppliesToTheAnswerAndNotToTheStepsOfASave() {
    shell.sh("echo 1 >conf").ok();

    assertThat(
            kindsOf(
                listed(
                    "--include",
                    top + "/conf",
                    "--",
                    "sh",
                    "-c",
                    "sed -i s/1/2/ conf; touch other")))
        .containsOnly(entry("conf", "modified"));
  }

  @Test
  void aLossIsAtTheTop() {
    String flood =
        "kill -STOP $PPID; seq 0 $(cat /proc/sys/fs/fanotify/max_queued_events) | xargs touch; kill -CONT $PPID";

    assertThat(text("--", "sh", "-c", flood).get(0))
        .startsWith("warning: at least 1 event was lost")
        .contains("any change can be missing");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
      rename(a, b); rename(b, a); rename(a, b) | warning: at least 1 event was lost
      link(a, b); unlink(b); link(a, b) | created    b
      f = open(a, O_WRONLY); rename(c, a); write(f, a) | renamed    c → a  (replaced)
      """)
  void whatTheKernelMergesOrMisnamesIsMendedOrStated(String calls, String start) {
    shell.sh("touch a c").ok();
    String script =
        "from os import *; a, b, c = b'a', b'b', b'c'; kill(getppid(), 19); "
            + calls
            + "; kill(getppid(), 18)";

    assertThat(text("--", "python3", "-ISc", script)).anyMatch(line -> line.startsWith(start));
  }

  @Test
  void aFilterSaysThatItCouldNotJudgeAnUnnamedProcess() {
    assertThat(
            text(
                "--comm", "touch", "--", "sh", "-c", "kill -STOP $PPID; touch a; kill -CONT $PPID"))
        .singleElement()
        .asString()
        .contains("ended before they could be named");
  }

  @Test
  void aStoreToAMappingIsNotPassedOverInSilence() {
    shell.sh("head -c 4096 /dev/zero >mapped; touch -d yesterday mapped opened").ok();

    assertThat(
            text(
                "--",
                "python3",
                "-ISc",
                "import mmap, os; open('opened', 'a'); mmap.mmap(os.open('mapped', os.O_RDWR), 0)[0] = 1"))
        .singleElement()
        .asString()
        .startsWith("warning: these were open for writing")
        .endsWith(": mapped");
  }
}
