package whofs.it.fuse;

import java.nio.file.Path;
import java.time.Duration;
import whofs.it.support.Result;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;

/** The Python programs in tests-integration/programs. */
final class Programs {
  private static final Path DIRECTORY = Sandbox.CHECKOUT.resolve("tests-integration/programs");

  /** The seconds after which a program takes one call for hung. A slow machine may need more. */
  private static final int PATIENCE = Integer.getInteger("whofs.patience", 10);

  /** The programs notice a hang themselves, so this only bounds a fault of their own. */
  private static final Duration LIMIT = Duration.ofMinutes(10);

  private Programs() {}

  static Result run(Shell root, String name, Object... arguments) {
    return root.env("PATIENCE", PATIENCE)
        .timeout(LIMIT)
        .run("python3", "-BESu", DIRECTORY.resolve(name), arguments);
  }
}
