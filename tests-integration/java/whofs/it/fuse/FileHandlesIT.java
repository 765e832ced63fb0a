package whofs.it.fuse;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import whofs.it.support.Mount;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.Tags;

/** A file handle names one file for as long as that file exists, as on the plain directory. */
final class FileHandlesIT {
  private static final String PRELUDE =
      """
      import ctypes, errno, os, struct, sys
      libc = ctypes.CDLL(None, use_errno=True)
      def handle_of(path):
          handle = ctypes.create_string_buffer(struct.pack('I', 128), 136)
          assert libc.name_to_handle_at(-100, path.encode(), handle, ctypes.byref(ctypes.c_int()), 0) == 0
          return handle.raw.hex()
      def use(handle):
          fd = libc.open_by_handle_at(os.open('.', os.O_RDONLY), bytes.fromhex(handle), os.O_RDONLY)
          if fd < 0:
              return errno.errorcode[ctypes.get_errno()]
          if os.path.isdir(fd):
              return os.path.relpath(os.readlink(f'/proc/self/fd/{fd}')) + ':' + ','.join(os.listdir(fd))
          return os.read(fd, 99).decode()
      """;

  @RegisterExtension final Sandbox box = new Sandbox();

  @ParameterizedTest
  @ValueSource(strings = {"ext4", "tmpfs", "xfs", "btrfs"})
  @Tag(Tags.EXTENDED)
  void handleOutlivesRenamesAndTheMountButNotItsFile(String type) {
    Shell root = box.namespace();
    Path volume = box.directory();
    root.sh(
            """
        if [ $1 = tmpfs ]; then exec mount -n -t tmpfs tmpfs $3; fi
        truncate -s 320M $2; mkfs.$1 -q $2; mount -n -o loop $2 $3
        """,
            type,
            box.file("image"),
            volume)
        .ok();
    Path directory = volume.resolve("top");
    root.sh("mkdir -p $1/a/b; printf kept >$1/a/b/f; printf doomed >$1/g", directory).ok();
    Shell inside = root.in(directory);
    Mount first = root.mount(directory);
    List<String> handles =
        inside.python(PRELUDE + "for path in 'a/b/f', 'a/b', 'g': print(handle_of(path))").lines();
    first.unmount();
    inside.sh("mv a moved; rm g; printf other >g").ok();

    root.mount(directory);

    assertThat(
            inside
                .python(PRELUDE + "for handle in sys.argv[1:]: print(use(handle))", handles)
                .lines())
        .containsExactly("kept", "moved/b:f", "ESTALE");
  }
}
