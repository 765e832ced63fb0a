package whofs.it.fuse;

import static org.assertj.core.api.Assertions.assertThat;

import whofs.it.support.Result;

/** An open file keeps working when its name is deleted, moved or given to another file. */
final class LostNamesIT extends Transparency {
  @PlainAndMounted
  void deletedFileStaysUsableAndLeavesNoName(Site site) {
    Result used =
        site.python(
            """
            os.mkdir('d')
            file = os.open('d/f', os.O_CREAT | os.O_RDWR)
            os.unlink('d/f')
            print(os.listdir('d'), os.listdir(BENEATH + '/d'))
            os.rmdir('d')
            os.write(file, b'abcd'); os.ftruncate(file, 3); os.fchmod(file, 0o640); os.fsync(file)
            status = os.fstat(file)
            print(status.st_size, status.st_nlink, oct(status.st_mode), get(f'/proc/self/fd/{file}'))
            """);

    assertThat(used.lines()).containsExactly("[] []", "3 0 0o100640 abc");
    if (site.name().equals("mounted")) {
      log().awaitMessage("4 bytes written to " + site.path() + "/d/f at offset 0");
      log().awaitMessage("release " + site.path() + "/d/f");
      assertThat(log().messages()).noneMatch(message -> message.contains("fuse_hidden"));
    }
  }

  @PlainAndMounted
  void renameOntoAnOpenFileKeepsTheTwoApart(Site site) {
    assertOldAndNewStayApart(site, "'.'");
  }

  @PlainAndMounted
  void replacementBeneathKeepsTheTwoApart(Site site) {
    assertOldAndNewStayApart(site, "BENEATH");
  }

  @PlainAndMounted
  void fileRenamedBeneathIsFollowedByItsDescriptor(Site site) {
    Result used =
        site.python(
            """
            file = os.open('log', os.O_CREAT | os.O_WRONLY | os.O_APPEND)
            os.write(file, b'one')
            os.rename(BENEATH + '/log', BENEATH + '/log.1')
            print(attempt(os.stat, 'log'))
            put('log', b'fresh')
            os.write(file, b'two')
            print(get('log'), get('log.1'), os.fstat(file).st_ino == os.stat('log.1').st_ino)
            """);

    assertThat(used.lines()).containsExactly("ENOENT", "fresh onetwo True");
  }

  @PlainAndMounted
  void removedWorkingDirectoryIsEmptyAndClosed(Site site) {
    Result used =
        site.python(
            """
            os.mkdir('d'); os.chdir('d'); os.rmdir('../d')
            print(os.stat('.').st_nlink, os.listdir('.'), attempt(os.mkdir, 'sub'))
            """);

    assertThat(used.text()).isEqualTo("0 [] ENOENT");
  }

  private static void assertOldAndNewStayApart(Site site, String where) {
    Result used =
        site.python(
            """
            put('f', b'old')
            old = os.open('f', os.O_RDWR)
            put(%1$s + '/next', b'the new one')
            os.rename(%1$s + '/next', %1$s + '/f')
            print(get('f'), os.listdir('.'), os.listdir(BENEATH))
            os.pwrite(old, b'er', 3); os.fchmod(old, 0o600)
            print(os.pread(old, 99, 0), os.fstat(old).st_size, os.fstat(old).st_nlink)
            print(get('f'), oct(os.stat('f').st_mode))
            """
                .formatted(where));

    assertThat(used.lines())
        .containsExactly("the new one ['f'] ['f']", "b'older' 5 0", "the new one 0o100644");
  }
}
