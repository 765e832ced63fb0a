package whofs.it.run;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.parallel.Isolated;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import whofs.it.support.Json;
import whofs.it.support.Log;
import whofs.it.support.Tags;

/** {@code whofs run} with eBPF. */
@Isolated
@Tag(Tags.GUEST_ONLY)
final class TracedRunIT extends RunCases {
  /** Prints the names that a trace of strace -y has as missing, with their symlinks resolved. */
  private static final String MISSING_IN_TRACE =
      """
      import glob, os, re, sys
      call = re.compile(r'(?:open|stat|lstat|newfstat|statx|access|faccess|readlink|execve|chdir)(?:at2?)?\\((?:[^<"]*<(.*?)>, )?"(.*?)"')
      for trace in glob.glob(sys.argv[1] + '.*'):
          for line in open(trace):
              found = 'ENOENT' in line and call.match(line)
              if found and found[2]:
                  print(os.path.realpath(os.path.join(found[1] or '.', found[2])))
      """;

  @Override
  String source() {
    return "ebpf";
  }

  @ParameterizedTest
  @ValueSource(strings = {"/usr/bin/python3 -B app.py", "/usr/bin/git --no-optional-locks status"})
  void theMissingNamesAreThoseOfStrace(String line) {
    shell
        .sh(
            """
        git init -q .; mkdir etc
        echo 'import json, os; [os.path.exists(n) for n in ("app.conf", "etc/app.conf", ".config/app/app.conf")]' >app.py
        """)
        .ok();
    List<String> command = List.of(line.split(" "));
    Path trace = box.file("trace");
    Path list = box.file("list");
    shell.run("strace", "-ff", "-y", "-e", "trace=%file", "-o", trace, command).ok();
    start(list, "--format", "json", "--perm", "r", "--", command).finish().ok();

    assertThat(
            Json.lines(Log.read(list)).stream()
                .filter(each -> each.has("change", "missing"))
                .map(each -> each.text("path")))
        .hasSizeGreaterThan(3)
        .hasSameElementsAs(shell.python(MISSING_IN_TRACE, trace).lines());
  }

  @Test
  void modesOwnersAndRefusalsAreSpelledOutAndWhatWasUndoneIsNot() {
    shell.sh("touch mode owner undone closed; head -c 4096 /dev/zero >mapped").ok();
    Path list = box.file("list");
    start(
            list,
            "--",
            "sh",
            "-c",
            """
        chmod 600 mode undone; chmod 644 undone; chown 61001 owner
        python3 -ISc 'import mmap, os; mmap.mmap(os.open("mapped", os.O_RDWR), 0)[0] = 1'
        dd if=/dev/zero of=bytes bs=1 count=100000 status=none
        ! setpriv --reuid 61001 rm -f closed 2>/dev/null
        """)
        .finish()
        .ok();

    assertThat(Log.read(list).lines())
        .containsExactly(
            "created    " + top + "/bytes  dd",
            "modified   " + top + "/mapped  python3",
            "modified   " + top + "/mode  (644 → 600)  chmod",
            "modified   " + top + "/owner  (root:root → first:root)  chown",
            "refused    " + top + "/closed  (unlink: EACCES)  rm");
  }
}
