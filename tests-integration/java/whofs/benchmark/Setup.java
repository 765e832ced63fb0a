package whofs.benchmark;

import java.nio.file.Path;

/** What all sections share. The scratch directory also holds the compiled C programs. */
record Setup(
    Path launcher,
    Path earlierLauncher,
    Path scratch,
    Volume.Type filesystem,
    int rounds,
    int millis) {
  Path program(String name) {
    return scratch.resolve(name);
  }
}
