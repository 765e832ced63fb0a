package whofs.it.fuse;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import whofs.it.fuse.Transparency.Site;
import whofs.it.support.Child;
import whofs.it.support.Log;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.Tags;
import whofs.it.support.User;

/** Nothing of the server's own memory reaches a caller. */
final class ServerMemoryIT {
  /** Given this, glibc fills what it allocates with 0x1b, and what it frees with 0xe4. */
  private static final int PERTURB = 0xe4;

  private static final Pattern MARKER = Pattern.compile("(\\\\x1b){4}|(\\\\xe4){4}");

  private static final String IOCTLS =
      """
      import ctypes
      libc = ctypes.CDLL(None, use_errno=True)
      fd = os.open('public', os.O_RDONLY)
      UNKNOWN, GETFSLABEL, GETFLAGS, GETVERSION, FSGETXATTR = (
          0xa0007a7e, 0x81009431, 0x80086601, 0x80087601, 0x801c581f)
      for command in UNKNOWN, GETFSLABEL, GETFLAGS, GETVERSION, FSGETXATTR:
          stored = set()
          # A byte that is stored differs from at least one of two fillings.
          for filling in 0x55, 0xaa:
              buffer = ctypes.create_string_buffer(bytes([filling]) * 8192, 8192)
              result = libc.ioctl(fd, ctypes.c_ulong(command), buffer)
              stored |= {at for at, byte in enumerate(buffer.raw) if byte != filling}
          print(result, len(stored))
      """;

  @RegisterExtension final Sandbox box = new Sandbox();

  @Test
  void anIoctlStoresTheRealBytesAndAFailedOneNone() {
    Site site = new Volume(box, box.namespace(), Backing.EXT4, Side.MOUNTED).site();
    site.sh("touch public; yes secret | head -c 8192 >private || :; chmod 600 private; cat private")
        .ok();

    assertThat(site.python(User.FIRST, IOCTLS).lines())
        .containsExactly("-1 0", "-1 0", "0 4", "0 4", "0 28");
  }

  /** strace shows every byte that the server sends to the kernel, also those no caller looks at. */
  @Test
  @Tag(Tags.HOST_ONLY)
  void noReplyHoldsTheMarkerThatFillsTheHeap() {
    Shell root = box.namespace();
    Volume plain = new Volume(box, root, Backing.EXT4, Side.PLAIN);
    Volume mounted =
        new Volume(box, root.env("MALLOC_PERTURB_", PERTURB), Backing.EXT4, Side.MOUNTED);
    Path trace = box.file("replies");
    Child strace =
        root.startSh(
                "exec strace -f -xx -s 4096 -e trace=write,writev -P /dev/fuse -o $1 -p $2",
                trace,
                mounted.mount().orElseThrow().serverPid())
            .awaitErr("attached");

    new Differential(root, plain.site().path(), mounted.site().path()).compare(1, 1000).ok();
    mounted.site().sh("ln -s somewhere link; readlink link; stat -f .; stat link; ls -l").ok();
    root.signal("INT", strace.pid());
    strace.finish();

    List<String> replies = Log.of(trace).rawLines();
    assertThat(replies).hasSizeGreaterThan(2000).anyMatch(line -> line.contains("writev("));
    assertThat(replies.stream().filter(MARKER.asPredicate()).limit(3)).isEmpty();
  }
}
