package whofs.it.install;

import java.nio.file.Path;
import whofs.it.support.Sandbox;
import whofs.linux.Architecture;

/** The files that the build has made. */
final class Packages {
  private static final String VERSION = System.getProperty("whofs.version");
  private static final Path TARGET = Sandbox.CHECKOUT.resolve("target");
  private static final boolean ON_ARM = Architecture.current() == Architecture.ARM64;

  static final Path TARBALL = TARGET.resolve("whofs-" + VERSION + ".tar.gz");
  static final Path STANDALONE =
      TARGET.resolve("whofs-" + VERSION + "-linux-" + (ON_ARM ? "aarch64" : "x86_64") + ".tar.gz");
  static final Path DEB = deb(ON_ARM ? "arm64" : "amd64");
  static final Path RPM = rpm(ON_ARM ? "aarch64" : "x86_64");

  private Packages() {}

  static Path deb(String architecture) {
    return TARGET.resolve("whofs_" + VERSION + "_" + architecture + ".deb");
  }

  static Path rpm(String architecture) {
    return TARGET.resolve("whofs-" + VERSION + "-1." + architecture + ".rpm");
  }
}
