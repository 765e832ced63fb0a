package whofs.it.guest;

import static org.assertj.core.api.Assertions.assertThat;
import static whofs.it.guest.Pair.python;

import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.BeforeParameterizedClassInvocation;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;
import whofs.it.fuse.Differential;
import whofs.it.guest.Pair.Side;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.Tags;
import whofs.it.support.User;

/** Quotas bind and charge the caller, although the server is root and could pass them. */
@Tag(Tags.GUEST_ONLY)
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
@ParameterizedClass(name = "{0}")
@ValueSource(strings = {"ext4", "xfs"})
final class QuotaIT {
  private static final int KIB_LIMIT = 1024;
  private static final int FILE_LIMIT = 5;
  private static final String MAKE_FILESYSTEM =
      """
      truncate -s 512M "$2"
      case $1 in ext4) mkfs.ext4 -q -b 4096 -O quota "$2" ;; xfs) mkfs.xfs -q "$2" ;; esac
      mount -o loop,usrquota "$2" "$3"
      """;

  @RegisterExtension final Sandbox box = new Sandbox();
  @Parameter String type;
  private Shell root;
  private Path filesystem;
  private Pair pair;
  private int lastUid = 63000;

  @BeforeParameterizedClassInvocation
  void mountOverAFilesystemWithQuotas() {
    root = box.namespace();
    filesystem = box.directory();
    root.sh(MAKE_FILESYSTEM, type, box.file("image"), filesystem).ok();
    pair = Pair.in(root, filesystem);
  }

  @Test
  void randomCallsGiveWhatThePlainDirectoryGives() {
    new Differential(root, pair.newDirectory(Side.PLAIN), pair.newDirectory(Side.MOUNTED))
        .compare(1, 500)
        .ok();
  }

  @ParameterizedTest
  @EnumSource
  void writingStopsAtTheLimit(Side side) {
    String script =
        """
        file = os.open('f', os.O_CREAT | os.O_WRONLY)
        print(attempt(os.posix_fallocate, os.open('g', os.O_CREAT | os.O_WRONLY), 0, 2 << 20))
        os.truncate('g', 0)
        print(attempt(lambda: [os.write(file, bytes(65536)) for _ in range(32)]))
        print(os.fstat(file).st_size // 1024)
        """;

    assertThat(python(root.as(limitedUser()).in(pair.newDirectory(side)), script))
        .containsExactly("EDQUOT", "EDQUOT", String.valueOf(KIB_LIMIT));
  }

  @ParameterizedTest
  @EnumSource
  void creatingStopsAtTheLimit(Side side) {
    String script =
        """
        print(attempt(lambda: [put(f'{i}', b'') for i in range(9)]), len(os.listdir()))
        print(attempt(os.mkdir, 'd'), attempt(os.symlink, '0', 's'), attempt(os.mkfifo, 'p'))
        """;

    assertThat(python(root.as(limitedUser()).in(pair.newDirectory(side)), script))
        .containsExactly("EDQUOT " + FILE_LIMIT, "EDQUOT EDQUOT EDQUOT");
  }

  @ParameterizedTest
  @EnumSource
  void usageIsChargedToTheCaller(Side side) {
    User user = limitedUser();
    Path directory = pair.newDirectory(side);
    Usage rootsBefore = usageOf(User.ROOT);

    root.as(user).in(directory).sh("dd if=/dev/zero of=f bs=256K count=1 conv=fsync; >g").ok();

    assertThat(usageOf(user)).isEqualTo(new Usage(256, 2));
    assertThat(usageOf(User.ROOT)).isEqualTo(rootsBefore);
  }

  /** The kernel writes mapped pages back in nobody's name, so root's rights could stand in. */
  @ParameterizedTest
  @EnumSource
  void aMappingIsNoWayPastTheLimit(Side side) {
    User user = limitedUser();
    String script =
        """
        file = os.open('f', os.O_CREAT | os.O_RDWR)
        os.ftruncate(file, 2 << 20)
        if os.fork() == 0:
            pages = mmap.mmap(file, 0)
            pages[:256 << 10] = b'x' * (256 << 10)
            pages.flush()
            pages[:] = b'x' * len(pages)
            os._exit(attempt(pages.flush) != 'ok')
        # A disk refuses the store with SIGBUS. FUSE hears of it only when the page is written back.
        print('stored' if os.wait()[1] == 0 else 'refused')
        """;

    assertThat(python(root.as(user).in(pair.newDirectory(side)), script))
        .containsExactly("refused");
    assertThat(usageOf(user).kibibytes()).isBetween(256, KIB_LIMIT);
  }

  /** Each check has a user of its own, and so starts with nothing used. */
  private User limitedUser() {
    int uid = ++lastUid;
    root.run("setquota", "-u", uid, 0, KIB_LIMIT, 0, FILE_LIMIT, filesystem).ok();
    return new User(uid, uid, List.of());
  }

  private Usage usageOf(User user) {
    String script = "repquota -np \"$1\" | awk -v id=\"#$2\" '$1 == id { print $3; print $7 }'";
    List<String> numbers = root.sh(script, filesystem, user.uid()).lines();
    return new Usage(Integer.parseInt(numbers.get(0)), Integer.parseInt(numbers.get(1)));
  }

  private record Usage(int kibibytes, int files) {}
}
