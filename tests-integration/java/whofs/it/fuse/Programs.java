package whofs.it.fuse;

import java.nio.file.Path;
import java.time.Duration;
import whofs.it.support.Result;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.Wait;

/** The Python programs in tests-integration/programs. */
final class Programs {
  private static final Path DIRECTORY = Sandbox.CHECKOUT.resolve("tests-integration/programs");

  /** The seconds after which a program takes one call for hung. A lease ends by itself after 45. */
  private static final int PATIENCE =
      Integer.getInteger(
          "whofs.patience", (int) Math.min(40, Wait.scaled(Duration.ofSeconds(10)).toSeconds()));

  /** The programs notice a hang themselves, so this only bounds a fault of their own. */
  private static final Duration LIMIT = Duration.ofMinutes(10);

  private Programs() {}

  static Result run(Shell root, String name, Object... arguments) {
    return root.env("PATIENCE", PATIENCE)
        .timeout(LIMIT)
        .run("python3", "-BESu", DIRECTORY.resolve(name), arguments);
  }
}
