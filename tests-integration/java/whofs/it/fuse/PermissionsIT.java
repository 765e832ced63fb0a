package whofs.it.fuse;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import whofs.it.support.Result;
import whofs.it.support.User;

/** Every user may do what the real directory allows, and nothing else. */
final class PermissionsIT extends Transparency {
  private static final int TEAM = 63001;
  private static final User MEMBER = User.FIRST.withGroups(TEAM);
  private static final String TRY_READ_AND_WRITE =
      "print(*(attempt(os.open, sys.argv[1], way) for way in (os.O_RDONLY, os.O_WRONLY)))";

  @PlainAndMounted
  void modesTellOwnerGroupAndOthersApart(Site site) {
    site.sh("touch f; chown $1:$2 f; chmod 640 f", User.SECOND.uid(), TEAM).ok();

    assertThat(access(site, User.SECOND, "f")).isEqualTo("ok ok");
    assertThat(access(site, MEMBER, "f")).isEqualTo("ok EACCES");
    assertThat(access(site, User.FIRST, "f")).isEqualTo("EACCES EACCES");
  }

  @PlainAndMounted
  void supplementaryGroupCanDenyWhatOthersMay(Site site) {
    site.sh("touch f; chgrp $1 f; chmod 606 f", TEAM).ok();

    assertThat(access(site, MEMBER, "f")).isEqualTo("EACCES EACCES");
    assertThat(access(site, User.FIRST, "f")).isEqualTo("ok ok");
  }

  @PlainAndMounted
  void supplementaryGroupOpensADirectory(Site site) {
    site.sh("mkdir -m 770 d; chgrp $1 d", TEAM).ok();

    assertThat(site.sh(MEMBER, "touch d/a; mv d/a d/b; chgrp $1 d/b; ls d", TEAM).text())
        .isEqualTo("b");
    assertThat(access(site, User.FIRST, "d/b")).isEqualTo("EACCES EACCES");
  }

  @PlainAndMounted
  void aclsGrantAndDeny(Site site) {
    site.sh(
            """
            touch granted denied; chmod 600 granted; chmod 666 denied
            setfacl -m u:$1:r granted; setfacl -m u:$1:- denied
            """,
            User.FIRST.uid())
        .ok();

    assertThat(access(site, User.FIRST, "granted")).isEqualTo("ok EACCES");
    assertThat(access(site, User.SECOND, "granted")).isEqualTo("EACCES EACCES");
    assertThat(access(site, User.FIRST, "denied")).isEqualTo("EACCES EACCES");
    assertThat(access(site, User.SECOND, "denied")).isEqualTo("ok ok");
  }

  @PlainAndMounted
  void aclSetBeneathHoldsAtOnce(Site site) {
    site.sh("mkdir d; touch d/f").ok();
    assertThat(access(site, User.FIRST, "d/f")).isEqualTo("ok EACCES");

    site.sh("setfacl -m u:$1:- $BENEATH/d", User.FIRST.uid()).ok();

    assertThat(access(site, User.FIRST, "d/f")).isEqualTo("EACCES EACCES");
  }

  @PlainAndMounted
  void defaultAclOverridesTheUmask(Site site) {
    site.sh("mkdir -m 777 acl bare; setfacl -d -m u::rwx,g::rwx,o::rx acl").ok();

    Result modes =
        site.sh(
            User.FIRST,
            """
            umask 077
            for d in acl bare; do
              touch $d/a; mkdir $d/b; mkfifo $d/c
              stat --printf '%a ' $d/*
            done
            """);

    assertThat(modes.text()).isEqualTo("664 775 664 600 700 600");
  }

  @PlainAndMounted
  void setgidDirectoryHandsDownItsGroup(Site site) {
    site.sh("mkdir d; chgrp $1 d; chmod 2777 d", TEAM).ok();

    Result made =
        site.sh(User.FIRST, "umask 022; touch d/a; mkdir d/b; ln -s a d/c; stat -c '%a %u %g' d/*");

    String owner = " " + User.FIRST.uid() + " " + TEAM;
    assertThat(made.lines()).containsExactly("644" + owner, "2755" + owner, "777" + owner);
  }

  @PlainAndMounted
  void stickyDirectoryProtectsOthersFiles(Site site) {
    site.sh("mkdir -m 1777 d").ok();
    site.sh(User.FIRST, "touch d/f; chmod 666 d/f").ok();
    String takeAway = "print(attempt(os.rename, 'd/f', 'd/g'), attempt(os.unlink, 'd/g'))";

    assertThat(site.python(User.SECOND, takeAway).text()).isEqualTo("EPERM ENOENT");
    assertThat(site.python(User.SECOND, "print(attempt(os.unlink, 'd/f'))").text())
        .isEqualTo("EPERM");
    assertThat(site.python(User.FIRST, takeAway).text()).isEqualTo("ok ok");
  }

  @PlainAndMounted
  void everyWayOfWritingClearsSetIdBits(Site site) {
    site.sh("for f in a b c d e by-root; do echo data >$f; chmod 6777 $f; done").ok();

    site.python(
            User.FIRST,
            """
            os.write(os.open('a', os.O_WRONLY), b'x')
            os.truncate('b', 1)
            os.ftruncate(os.open('c', os.O_WRONLY), 1)
            os.open('d', os.O_WRONLY | os.O_TRUNC)
            os.posix_fallocate(os.open('e', os.O_WRONLY), 0, 100)
            """)
        .ok();

    assertThat(site.sh("stat -c %a [a-e] $BENEATH/[a-e]").lines()).hasSize(10).containsOnly("777");
    assertThat(site.sh("echo more >>by-root; stat -c %a by-root").text()).isEqualTo("6777");
  }

  @PlainAndMounted
  void groupMembersWriteKeepsASetgidBitThatRunsNothing(Site site) {
    site.sh("touch a b; chgrp $1 a b; chmod 2664 a b", TEAM).ok();

    assertThat(site.sh(MEMBER, "echo x >>a; fallocate -l 100 b; stat -c %a a b").lines())
        .containsExactly("2664", "2664");
  }

  @PlainAndMounted
  void onlyTheOwnerChangesAttributes(Site site) {
    site.sh("touch f; chmod 4666 f").ok();

    Result tried =
        site.python(
            User.FIRST,
            """
            print(attempt(os.chmod, 'f', 0o666), attempt(os.chown, 'f', os.getuid(), -1),
                  attempt(os.utime, 'f', (1, 1)), attempt(os.setxattr, 'f', 'trusted.a', b''),
                  attempt(os.mknod, 'null', 0o20666, os.makedev(1, 3)), attempt(os.utime, 'f'))
            """);

    assertThat(tried.text()).isEqualTo("EPERM EPERM EPERM EPERM EPERM ok");
  }

  @PlainAndMounted
  void rootWithoutCapabilitiesIsAnOrdinaryUser(Site site) {
    site.sh("touch open closed; setfattr -n trusted.a open; chown 1 closed; chmod 600 closed").ok();
    String probe =
        """
        python3 -c 'import os; print("trusted.a" in os.listxattr("open"))'
        cat closed || echo refused
        """;
    String unprivileged = "setpriv --bounding-set=-all --inh-caps=-all sh -c \"$1\"";

    assertThat(site.sh("sh -c \"$1\"", probe).lines()).containsExactly("True");
    assertThat(site.sh(unprivileged, probe).lines()).containsExactly("False", "refused");
  }

  @PlainAndMounted
  void privateFifoStaysClosed(Site site) {
    site.sh(User.FIRST, "mkfifo -m 600 fifo").ok();
    String open = "print(attempt(os.open, 'fifo', os.O_RDWR))";

    assertThat(site.python(User.SECOND, open).text()).isEqualTo("EACCES");
    assertThat(site.python(User.FIRST, open).text()).isEqualTo("ok");
  }

  @PlainAndMounted
  void descriptorsOutliveDroppedPrivileges(Site site) {
    Result used =
        site.python(
            """
            os.mkdir('private', 0o700)
            file = os.open('private/f', os.O_CREAT | os.O_RDWR, 0o600)
            directory = os.open('private', os.O_RDONLY)
            os.setgroups([]); os.setgid(int(sys.argv[2])); os.setuid(int(sys.argv[1]))
            os.write(file, b'secret'); os.ftruncate(file, 3); os.fsync(file)
            print(os.pread(file, 9, 0), os.fstat(file).st_size, os.listdir(directory))
            print(attempt(os.fchmod, file, 0o666), attempt(get, 'private/f'))
            """,
            User.FIRST.uid(),
            User.FIRST.gid());

    assertThat(used.lines()).containsExactly("b'sec' 3 ['f']", "EPERM EACCES");
  }

  @PlainAndMounted
  void workingDirectoryBelowAClosedOneStaysUsable(Site site) {
    Result listed =
        site.sh(
            """
            mkdir -m 700 closed; mkdir -m 777 closed/open; cd closed/open
            "$@" sh -ec 'echo a >f; mv f g; cat g; ls; ! ls ..'
            """,
            User.FIRST.prefix());

    assertThat(listed.lines()).containsExactly("a", "g");
  }

  @PlainAndMounted
  void directorySwappedForASymlinkLeadsNowhereElse(Site site) {
    Path outside = box.directory();
    site.sh("echo untouched >$1/f; mkdir d; echo inside >d/f", outside).ok();

    site.python(
            """
            os.chdir('d')
            os.rename(BENEATH + '/d', BENEATH + '/moved')
            os.symlink(sys.argv[1], BENEATH + '/d')
            attempt(put, 'f', b'changed'); attempt(os.chmod, 'f', 0o777); attempt(os.unlink, 'f')
            attempt(put, 'new', b''); attempt(os.mkdir, 'sub'); attempt(os.chmod, '.', 0o777)
            """,
            outside)
        .ok();

    assertThat(site.sh("cd $1; ls; cat f; stat -c %a . f", outside).lines())
        .containsExactly("f", "untouched", "755", "644");
  }

  private static String access(Site site, User user, String file) {
    return site.python(user, TRY_READ_AND_WRITE, file).text();
  }
}
