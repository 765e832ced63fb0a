package whofs.it.support;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import whofs.it.runner.Runner;

/** A skip that nobody expects fails in CI. Each check runs the two samples in a JVM of its own. */
final class SkipsIT {
  @RegisterExtension final Sandbox box = new Sandbox();

  @ParameterizedTest
  @CsvSource({"true, '0 passed, 1 failed, 1 skipped'", ", '0 passed, 0 failed, 2 skipped'"})
  void onlyCiFailsAnUnexpectedSkip(String ci, String summary) {
    Result run =
        box.shell()
            .in(Sandbox.CHECKOUT)
            .env("CI", ci)
            .run(
                Path.of(System.getProperty("java.home"), "bin/java"),
                "-XX:TieredStopAtLevel=1",
                "-cp",
                System.getProperty("java.class.path"),
                Runner.class.getName(),
                "SkipsIT$Samples");

    assertThat(run.out()).contains(summary);
  }

  static final class Samples {
    @Test
    void expected() {
      Skips.beforeLinux(999, 0, "this sample");
    }

    @Test
    void unexpected() {
      assumeTrue(false);
    }
  }
}
