package whofs.benchmark;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;

/** What all sections share. The scratch directory also holds the compiled C programs. */
record Setup(Path launcher, Path scratch, int rounds, int millis) {
  Path program(String name) {
    return scratch.resolve(name);
  }

  /** A new directory that every user can enter. */
  Path newDirectory(String prefix) throws IOException {
    Path directory = Files.createTempDirectory(scratch, prefix + "-");
    Commands.run("chmod", "755", directory);
    return directory;
  }
}
