package whofs.it.fuse;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import whofs.it.fuse.Transparency.Site;
import whofs.it.support.Skips;

/** The kernel can still refuse an open with O_TRUNC after the filesystem has opened the file. */
final class RefusedTruncateIT extends Transparency {
  private static final String LANDLOCK =
      """
      import ctypes
      libc = ctypes.CDLL(None)
      CREATE_RULESET, RESTRICT_SELF, VERSION, NO_NEW_PRIVS = 444, 446, 1, 38
      WRITE, TRUNCATE = 1 << 1, 1 << 14
      def forbid(rights):
          rules = libc.syscall(CREATE_RULESET, ctypes.byref(ctypes.c_uint64(rights)), 8, 0)
          assert libc.prctl(NO_NEW_PRIVS, 1, 0, 0, 0) == libc.syscall(RESTRICT_SELF, rules, 0) == 0
      """;

  @PlainAndMounted
  void runningProgramKeepsItsBytes(Site site) {
    String outcome =
        site.python(
                """
                import shutil, subprocess
                shutil.copy('/bin/cat', 'cat')
                running = subprocess.Popen(['./cat'], stdin=subprocess.PIPE)
                print(attempt(os.open, 'cat', os.O_RDONLY | os.O_TRUNC),
                      os.path.getsize(BENEATH + '/cat') == os.path.getsize('/bin/cat'))
                running.communicate()
                """)
            .text();

    assertThat(outcome).isEqualTo("ETXTBSY True");
  }

  @PlainAndMounted
  void readerThatLandlockForbidsToWriteEmptiesNothing(Site site) {
    assertThat(truncateUnderLandlock(site, "WRITE | TRUNCATE", "os.O_RDONLY"))
        .isEqualTo("EACCES precious");
  }

  @PlainAndMounted
  void writerThatLandlockForbidsToTruncateEmptiesNothing(Site site) {
    assertThat(truncateUnderLandlock(site, "TRUNCATE", "os.O_WRONLY")).isEqualTo("EACCES precious");
  }

  private static String truncateUnderLandlock(Site site, String rights, String mode) {
    Skips.beforeLinux(6, 2, "Landlock's right to truncate");
    String version =
        site.python(LANDLOCK + "print(libc.syscall(CREATE_RULESET, None, 0, VERSION))").text();
    assumeTrue(Integer.parseInt(version) >= 3, "this kernel has Landlock switched off");
    return site.python(
            LANDLOCK
                + """
                put('file', b'precious')
                forbid(%s)
                print(attempt(os.open, 'file', %s | os.O_TRUNC), get(BENEATH + '/file'))
                """
                    .formatted(rights, mode))
        .text();
  }
}
