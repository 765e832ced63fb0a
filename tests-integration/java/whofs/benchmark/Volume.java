package whofs.benchmark;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;

/**
 * A new filesystem for one tool. whofs and fatrace listen to a whole filesystem, so on a shared one
 * they would slow their peers. It goes with the benchmark's mount namespace.
 */
record Volume(Path point) {
  enum Type {
    EXT4,
    TMPFS
  }

  static Volume create(Setup setup, Type type) throws IOException {
    Volume volume = new Volume(Files.createTempDirectory(setup.scratch(), "volume"));
    if (type == Type.TMPFS) {
      Commands.run("mount", "-t", "tmpfs", "benchmark", volume.point());
    } else {
      Path image = volume.outside(".image");
      // Left for later, the initialisation would run beside the workloads.
      Commands.run("mkfs.ext4", "-qE", "lazy_itable_init=0,lazy_journal_init=0", image, "2G");
      Commands.run("mount", "-o", "loop", image, volume.point());
    }
    Files.createDirectory(volume.directory());
    return volume;
  }

  /** The directory that the tool logs. */
  Path directory() {
    return point.resolve("data");
  }

  Path log() {
    return outside(".log");
  }

  /** Where the tool's own output goes. */
  Path messages() {
    return outside(".messages");
  }

  private Path outside(String suffix) {
    return Path.of(point + suffix);
  }
}
