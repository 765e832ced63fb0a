package whofs.it.fuse;

import static org.assertj.core.api.Assertions.assertThat;

import whofs.it.fuse.Transparency.Site;
import whofs.it.support.User;

/**
 * The capabilities that a user has in a namespace of their own do not reach files of the host. So
 * someone outside a file's group loses its set-gid bit there as anywhere else.
 */
final class UserNamespaceIT extends Transparency {
  private static final String CHANGES =
      """
      import ctypes, struct
      CLONE_NEWUSER = 0x10000000
      uid, gid = os.getuid(), os.getgid()
      if sys.argv[1] != 'none':
          assert ctypes.CDLL(None).unshare(CLONE_NEWUSER) == 0
      if sys.argv[1] == 'as root':
          put('/proc/self/setgroups', b'deny')
          put('/proc/self/uid_map', b'0 %d 1' % uid)
          put('/proc/self/gid_map', b'0 %d 1' % gid)
      os.umask(0)
      entries = (1, 7, -1), (4, 5, -1), (0x20, 5, -1)
      acl = struct.pack('<I', 2) + b''.join(struct.pack('<HHi', *entry) for entry in entries)
      os.setxattr('acl', 'system.posix_acl_access', acl)
      os.chmod('chmod', 0o2755)
      os.open('create', os.O_WRONLY | os.O_CREAT, 0o2755)
      os.posix_fallocate(os.open('fallocate', os.O_WRONLY), 0, 100)
      os.open('open', os.O_WRONLY | os.O_TRUNC)
      os.truncate('truncate', 1)
      os.write(os.open('write', os.O_WRONLY), b'x')
      """;

  @PlainAndMounted
  void setgidIsClearedOutsideANamespace(Site site) {
    assertSetgidCleared(site, "none");
  }

  @PlainAndMounted
  void setgidIsClearedInANamespaceThatMapsNobody(Site site) {
    assertSetgidCleared(site, "unmapped");
  }

  @PlainAndMounted
  void setgidIsClearedForTheRootOfANamespace(Site site) {
    assertSetgidCleared(site, "as root");
  }

  private static void assertSetgidCleared(Site site, String namespace) {
    site.sh(
            """
            chgrp 4321 .; chmod 2777 .
            echo data | tee acl chmod fallocate open truncate write
            chown $1 acl chmod; chmod 2644 acl chmod; chmod 2777 fallocate open truncate write
            """,
            User.FIRST.uid())
        .ok();

    site.python(User.FIRST, CHANGES, namespace).ok();

    assertThat(site.sh("cd $BENEATH; stat -c '%n %a' *").lines())
        .containsExactly(
            "acl 755",
            "chmod 755",
            "create 755",
            "fallocate 777",
            "open 777",
            "truncate 777",
            "write 777");
  }
}
