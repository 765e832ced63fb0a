package whofs.process;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.List;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.constraints.IntRange;
import net.jqwik.api.constraints.Size;
import org.junit.jupiter.api.Test;
import whofs.text.AwkwardNames;

class ScriptsTest {
  private static String in(String line) {
    return Scripts.in(List.of(line.split(" ", -1)));
  }

  @Test
  void findsTheScriptBehindOptions() {
    assertThat(
            List.of(
                "sh job",
                "/bin/bash -euo pipefail job x",
                "bash +x -- job",
                "bash --rcfile rc job",
                "busybox sh job",
                "python3 -u job",
                "/usr/bin/python3.11 -W ignore -Xdev job -c",
                "python3 -m job x",
                "python -umjob",
                "java -Xmx1g -jar job x",
                "java -cp a:b job",
                "java --enable-native-access ALL-UNNAMED job",
                "perl -I lib -i.bak job",
                "ruby -r json job",
                "node --env-file .env job",
                "php8.2 -d a=b -f job",
                "awk -F : -f job data"))
        .allSatisfy(line -> assertThat(in(line)).as(line).isEqualTo("job"));
  }

  @Test
  void inlineCodeAndOtherProgramsHaveNone() {
    assertThat(
            List.of(
                "sh",
                "-bash",
                "sh -c job",
                "bash -lc job",
                "sh -s job",
                "bash /dev/fd/63",
                "sh /dev/stdin",
                "python3 -uc job",
                "python3 - job",
                "python3 -m",
                "perl -pi -e job file",
                "node --eval job",
                "awk {print} job",
                "java -version",
                "cat job",
                "shred job"))
        .allSatisfy(line -> assertThat(in(line)).as(line).isNull());
    assertThat(Scripts.in(List.of())).isNull();
  }

  @Property(seed = "1")
  void whatFollowsTheScriptIsItsOwnAffair(
      @ForAll @Size(max = 5) List<@IntRange(max = 6) Integer> picks,
      @ForAll(supplier = AwkwardNames.class) String name) {
    List<String> words = List.of("-c", "-m", "-e", "--", "-", "", name);
    for (String program : List.of("sh", "python3", "perl", "node", "java", "php")) {
      List<String> argv = new ArrayList<>(List.of(program, "/" + name));
      picks.forEach(pick -> argv.add(words.get(pick)));
      assertThat(Scripts.in(argv)).isEqualTo("/" + name);

      argv.remove(1);
      String found = Scripts.in(argv);
      assertThat(found == null || argv.stream().skip(1).anyMatch(word -> word.endsWith(found)))
          .isTrue();
    }
  }
}
