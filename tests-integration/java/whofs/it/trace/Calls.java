package whofs.it.trace;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.Set;
import whofs.it.support.Actor;
import whofs.it.support.Json;
import whofs.it.support.Kernel;
import whofs.it.support.Log;
import whofs.it.support.Sandbox;

/** Has an actor make calls, and gives what a tracer logged of them, each event in a few words. */
record Calls(Actor actor, Log log) {
  private static final Set<String> OPENS_AND_CLOSES = Set.of("open", "release");

  Calls {
    actor.run(
        "import runpy; globals().update((k, v) for k, v in runpy.run_path('%s').items() if k.startswith('uring_'))"
            .formatted(Sandbox.CHECKOUT.resolve("tests-integration/programs/uring.py")));
  }

  /** Each must name the actor. */
  List<Json> events(String statements) {
    List<Json> events = actor.eventsOf(log, statements);
    assertThat(events).allMatch(actor::isNamedBy).allMatch(event -> event.has("via", "ebpf"));
    return events;
  }

  /**
   * As in {@code write f 3@10}, or {@code open f EACCES}. Opens and closes that work are left out.
   */
  List<String> of(String statements) {
    return events(statements).stream()
        .filter(event -> !OPENS_AND_CLOSES.contains(event.text("op")) || !event.has("result", "ok"))
        .map(this::summary)
        .toList();
  }

  /** Every way to move bytes, in a directory below the actor's. */
  void assertEveryTransferIsLoggedIn(String directory) {
    String f = directory + "/f";
    String g = directory + "/g";
    actor.run(
        "f = open('%s', O_RDWR | O_CREAT); g = open('%s', O_RDWR | O_CREAT); r, w = pipe()"
            .formatted(f, g));
    assertThat(
            of(
                "write(f, b'abc'); writev(f, [b'de', b'fgh']); pwrite(f, b'ij', 20);"
                    + " pread(f, 100, 2); lseek(f, 1, 0); readv(f, [bytearray(2), bytearray(2)]);"
                    + " sendfile(g, f, 4, 6); splice(f, w, 5, 3); splice(r, g, 5, None, 30);"
                    + " copy_file_range(f, g, 7, 1, 40); uring_write(f, 9, 50); uring_read(f, 4, 51);"
                    + " append('%s')".formatted(f)))
        .containsExactly(
            "write " + f + " 3@0",
            "write " + f + " 5@3",
            "write " + f + " 2@20",
            "read " + f + " 20@2",
            "read " + f + " 4@1",
            "read " + f + " 6@4",
            "write " + g + " 6@0",
            "read " + f + " 5@3",
            "write " + g + " 5@30",
            "read " + f + " 7@1",
            "write " + g + " 7@40",
            "write " + f + " 9@50",
            "read " + f + " 4@51",
            "write " + f + " 1@59");
  }

  /** Transfers that wait for a disk, and a copy that can share blocks. */
  void assertSlowTransfersAreLoggedIn(String directory) {
    String f = directory + "/large";
    String g = directory + "/copy";
    actor.run(
        ("f = open('%s', O_RDWR | O_CREAT); g = open('%s', O_RDWR | O_CREAT); write(f, b'x' * 16384);"
                + " fsync(f); posix_fadvise(f, 0, 0, POSIX_FADV_DONTNEED); d = open('%1$s', O_RDWR | O_DIRECT)")
            .formatted(f, g));
    assertThat(of("uring_read(f, 100, 5000); copy_file_range(f, g, 8192, 4096, 0)"))
        .containsExactly(
            "read " + f + " 100@5000", "read " + f + " 8192@4096", "write " + g + " 8192@0");
    assertDirect("uring_write(d, 4096, 8192)", "write " + f, " 4096@8192");
    assertDirect("uring_read(d, 8192, 12288)", "read " + f, " 4096@12288");
  }

  /** On an old kernel it has its numbers only if the disk happened to answer at once. */
  private void assertDirect(String statement, String call, String numbers) {
    assertThat(of(statement))
        // io_uring may follow a short read with one that finds the end.
        .filteredOn(event -> !event.endsWith(" 0@16384"))
        .singleElement()
        .isIn(call + numbers, Kernel.isBefore(6, 6) ? call : call + numbers);
  }

  private String summary(Json event) {
    return actor.summary(event)
        + (event.number("size") == null ? "" : " " + event.number("size"))
        + (event.number("offset") == null ? "" : "@" + event.number("offset"))
        + (event.has("result", "ok") ? "" : " " + event.text("result"));
  }
}
