package whofs.it.fuse;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import whofs.it.support.Child;
import whofs.it.support.Mount;
import whofs.it.support.Result;
import whofs.it.support.Shell;
import whofs.it.support.User;

/** A name that is replaced over and over never fails those who open it. */
final class NameRacesIT extends Transparency {
  /** A loop beneath the mount can outrun fanotify's queue, and nothing here reads the log. */
  @Override
  Mount mountOver(Shell root, Path directory) {
    return root.mount(directory, "--op", "rmdir").allowWarning("events lost");
  }

  @PlainAndMounted
  void readersAlwaysFindAWholeVersionDuringAtomicReplaces(Site site) {
    assertReadersSurviveReplaces(site, "'.'");
  }

  @PlainAndMounted
  void readersAlwaysFindAWholeVersionDuringReplacesBeneath(Site site) {
    assertReadersSurviveReplaces(site, "BENEATH");
  }

  @PlainAndMounted
  void openForAppendingSurvivesRecreationBeneath(Site site) {
    String recreate =
        """
        print('started')
        while True:
            attempt(os.unlink, BENEATH + '/log')
            put(BENEATH + '/log', b'')
        """;
    try (Child rotator = site.startPython(recreate)) {
      rotator.awaitOut("started");

      Result outcomes =
          site.python("print({attempt(lambda: open('log', 'a').close()) for _ in range(1000)})");

      assertThat(outcomes.text()).isEqualTo("{'ok'}");
      assertThat(rotator.isAlive()).isTrue();
    }
  }

  private static void assertReadersSurviveReplaces(Site site, String where) {
    String replace =
        """
        def replace(version):
            put(%1$s + '/next', version)
            os.rename(%1$s + '/next', %1$s + '/f')
        replace(b'short')
        print('started')
        while True:
            replace(b'a longer one'); replace(b'short')
        """;
    try (Child writer = site.startPython(replace.formatted(where))) {
      writer.awaitOut("started");

      Result seen =
          site.python(
              User.FIRST,
              """
              seen, reads = set(), 0
              while reads < 1000 or len(seen) < 2:
                  seen.add(get('f')); os.stat('f'); reads += 1
              print(sorted(seen))
              """);

      assertThat(seen.text()).isEqualTo("['a longer one', 'short']");
    }
  }
}
