package whofs.it.fuse;

import static org.assertj.core.api.Assertions.assertThat;

import whofs.it.support.Result;
import whofs.it.support.User;

/**
 * Set-id bits and privileged attributes turn on the caller's capabilities, never on the server's.
 */
final class PrivilegeBitsIT extends Transparency {
  @PlainAndMounted
  void rootOfANamespaceLosesSetIdByWritingAndCannotTouchAStrangers(Site site) {
    site.sh(
            "echo x | tee own other; chown $1 own; chmod 6755 own; chmod 2644 other",
            User.FIRST.owner())
        .ok();

    Result refused =
        site.sh(
            User.FIRST,
            "unshare -r sh -c 'echo y >>own; python3 -c \"import os; os.chown(\\\"other\\\", -1, -1)\"'");

    assertThat(refused.err()).contains("Operation not permitted");
    assertThat(site.sh("cd $BENEATH; stat -c %a own other").lines()).containsExactly("755", "2644");
  }

  @PlainAndMounted
  void rootKeepsSetuidWhereItDropsAFilesCapabilities(Site site) {
    Result mode =
        site.python(
            """
        import struct
        put('f', b'x'); os.chmod('f', 0o4755)
        os.setxattr('f', 'security.capability', struct.pack('<5I', 0x02000000, 1 << 13, 0, 0, 0))
        os.posix_fallocate(os.open('f', os.O_WRONLY), 0, 100)
        print(oct(os.stat(BENEATH + '/f').st_mode), os.listxattr('f'))
        """);

    assertThat(mode.text()).isEqualTo("0o104755 []");
  }

  @PlainAndMounted
  void trustedAttributesShowToTheCapabilityNotTheUser(Site site) {
    site.sh("touch f; setfattr -n trusted.note -v secret f").ok();
    String show = "getfattr -d -m - f";
    String capable = "setpriv --reuid=$1 --inh-caps=+sys_admin --ambient-caps=+sys_admin ";

    assertThat(site.sh(capable + show, User.FIRST.uid()).text()).contains("secret");
    assertThat(site.sh("setpriv --bounding-set=-sys_admin " + show).text()).isEmpty();
  }
}
