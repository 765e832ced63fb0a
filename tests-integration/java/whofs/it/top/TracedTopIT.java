package whofs.it.top;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.tuple;

import java.nio.file.Path;
import java.util.HexFormat;
import java.util.List;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.api.parallel.Isolated;
import whofs.it.support.Actor;
import whofs.it.support.Json;
import whofs.it.support.Kernel;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.Tags;

/** {@code whofs top} for the whole machine, with one run under each source. */
@Isolated
@Tag(Tags.GUEST_ONLY)
final class TracedTopIT {
  @RegisterExtension static final Sandbox BOX = new Sandbox();

  private static final String PREPARE =
      """
      mkdir lower upper work merged many disk
      mount -n -t overlay -o "lowerdir=$PWD/lower,upperdir=$PWD/upper,workdir=$PWD/work" overlay merged
      mount -n -t tmpfs tmpfs many
      truncate -s 16M image
      mkfs.ext4 -q image
      mount -n -o loop image disk
      head -c 5000 /dev/zero >disk/read
      cp -a "$(findmnt -n -o SOURCE disk)" many/node
      findmnt -n -o SOURCE disk
      """;

  /** Each child has the name of what it will do, before top starts and until its end. */
  private static final String WORK =
      """
      workers = []
      def work(name, statements):
          (go, start), (done, say) = pipe(), pipe()
          if fork() == 0:
              write(open('/proc/self/comm', O_WRONLY), name.encode())
              write(say, b'x')
              read(go, 1)
              exec(statements)
              write(say, b'x')
              read(go, 1)
          close(say)
          read(done, 1)
          workers.append((start, done))
      new = O_WRONLY | O_CREAT
      work('overlay', "write(open('merged/f', new), bytes(7000))")
      work('deleted', "f = open('gone', new); unlink('gone'); write(f, bytes(6000))")
      work('unnamed', "write(open('.', O_WRONLY | O_TMPFILE), bytes(4000))")
      work('in-place', "f = open('db', new)\\nfor i in range(900): pwrite(f, bytes(1000), 0)")
      work('syncer', "f = open('disk/synced', new)\\nfor i in range(3): fsync(f)")
      work('reader', "read(open('disk/read', O_RDONLY), 9000)")
      work('raw', "read(open(device, O_RDONLY), 512)")
      work('other-node', "read(open('many/node', O_RDONLY), 1024)")
      work('df', "statvfs('disk')")
      work('many', "for i in range(40000): f = open('many/%d' % i, new); write(f, b'xx'); close(f)")
      """;

  private static Path top;
  private static String device;
  private static List<Json> traced;
  private static List<Json> notified;

  @BeforeAll
  static void run() {
    top = BOX.directory();
    Shell shell = BOX.namespace().in(top);
    device = shell.sh(PREPARE).text();
    Actor actor = new Actor(shell, top);
    actor.run(
        "device = '%s'; exec(bytes.fromhex('%s'))"
            .formatted(device, HexFormat.of().formatHex(WORK.getBytes(UTF_8))));
    TopRun ebpf = TopRun.start(shell, "--source", "ebpf");
    TopRun fanotify = TopRun.start(shell, "--source", "fanotify");
    actor.run("for start, done in workers: write(start, b'x'); assert read(done, 1)");
    assertThat(ebpf.peakBytes()).isLessThan(128_000_000);
    traced = ebpf.rows();
    notified = fanotify.rows();
  }

  private static Json row(List<Json> rows, String comm) {
    assertThat(rows).as("the rows").anyMatch(row -> row.has("comm", comm));
    return rows.stream().filter(row -> row.has("comm", comm)).findFirst().orElseThrow();
  }

  @Test
  void sumsAreExactAlsoForOverlaysAndFilesWithoutAName() {
    assertThat(List.of("overlay", "deleted", "unnamed", "in-place", "many"))
        .map(comm -> row(traced, comm))
        .extracting(row -> row.number("bytes_written"), row -> row.number("writes"))
        .containsExactly(
            tuple(7000L, 1L),
            tuple(6000L, 1L),
            tuple(4000L, 1L),
            tuple(900_000L, 900L),
            tuple(80_000L, 40_000L));
    assertThat(row(traced, "overlay").text("path")).isEqualTo(top + "/merged/f");
    assertThat(row(traced, "many").text("path")).isEqualTo(top + "/many");
  }

  @Test
  void allWhoKeepADiskAwakeAreThere() {
    assertThat(row(traced, "syncer").number("syncs")).isEqualTo(3);
    assertThat(row(traced, "syncer").number("slowest_micros")).isPositive();
    assertThat(row(traced, "reader").number("bytes_read")).isEqualTo(5000);
    assertThat(row(traced, "raw").text("path")).isEqualTo(device);
    assertThat(row(traced, "raw").number("bytes_read")).isEqualTo(512);
    assertThat(row(traced, "other-node").text("path")).isEqualTo(device);
    assertThat(row(traced, "other-node").number("bytes_read")).isEqualTo(1024);
    assertThat(row(traced, "df").text("path")).isEqualTo(top + "/disk");
  }

  @Test
  void fanotifyHasTheWritersToo() {
    Json inPlace = row(notified, "in-place");
    assertThat(inPlace.number("bytes_grown") + inPlace.number("bytes_written"))
        .isBetween(900_000L, 901_000L);
    assertThat(row(notified, "many").number("bytes_grown")).isEqualTo(80_000);
    // An older kernel notifies nothing of the layers beneath an overlay.
    assertThat(row(notified, "overlay").number("bytes_grown"))
        .isEqualTo(Kernel.isBefore(6, 5) ? 0 : 7000);
  }
}
