package whofs.mount;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.ArrayList;
import java.util.List;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import whofs.error.UserError;
import whofs.linux.MountTable;
import whofs.text.AwkwardNames;

class MountOptionsTest {
  private static final MountTable TABLE =
      MountTable.parse(
          """
          20 1 8:1 / / rw - ext4 /dev/sda1 rw
          21 20 0:30 / /locked rw,nosuid,nodev,noexec - ext4 /dev/sda2 ro
          22 20 0:31 / /outer/inner rw,nosuid - tmpfs tmpfs rw
          23 20 0:32 / /strict/inner rw,nosuid,nodev,noexec - tmpfs tmpfs rw
          """);

  private final List<String> warnings = new ArrayList<>();

  private List<String> words(String directory, boolean privileged, String... lists) {
    return new MountOptions(List.of(lists), false)
        .forMount(directory, TABLE, privileged, warnings::add);
  }

  @Test
  void onlyRootKeepsSetuidAndDevices() {
    assertThat(words("/srv", true))
        .contains("subtype=whofs", "suid", "dev")
        .doesNotContain("allow_other");
    assertThat(words("/srv", false)).doesNotContain("suid", "dev");
    assertThat(warnings).isEmpty();
  }

  @Test
  void theUsersOptionsFollowTheDefaultsAndPrecedeTheRealRestrictions() {
    assertThat(words("/srv", true, "nosuid,fsname=x", "max_read=4096"))
        .containsSubsequence("fsname=whofs", "suid", "nosuid", "fsname=x", "max_read=4096");
    assertThat(words("/locked/dir", true, "rw,exec,suid,dev"))
        .endsWith("ro", "nosuid", "nodev", "noexec");
  }

  @Test
  void aNestedNosuidMountRestrictsTheWholeAndSaysSo() {
    assertThat(words("/outer", true)).endsWith("nosuid").doesNotContain("nodev");
    assertThat(warnings)
        .containsExactly("/outer/inner is mounted nosuid, so all of /outer will be");
  }

  @Test
  void anOptionThatIsTakenBackLiftsNoRestrictionOfANestedMount() {
    assertThat(words("/strict", true, "nosuid,nodev,noexec,noatime", "suid,dev,exec,atime"))
        .endsWith("nosuid", "nodev")
        .doesNotContain("noexec", "noatime");
    assertThat(warnings).hasSize(3).first().asString().contains("is mounted noexec");
  }

  @Test
  void theLastWordOnWhoIsAdmittedHolds() {
    assertThat(new MountOptions(List.of(), true).admitsOthers()).isTrue();
    assertThat(new MountOptions(List.of(), false).admitsOthers()).isFalse();
    assertThat(words("/srv", false, "allow_other,allow_root"))
        .contains("allow_root")
        .doesNotContain("allow_other");
    assertThat(words("/srv", false, "allow_root,allow_other"))
        .contains("allow_other")
        .doesNotContain("allow_root");
  }

  @Test
  void optionsThatAlwaysHoldAreAccepted() {
    assertThat(words("/srv", false, "defaults,nonempty,,use_ino")).isEqualTo(words("/srv", false));
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "uid=0",
        "umask=0",
        "subtype=x",
        "modules=subdir",
        "fsname=a\\",
        "fsname=a b",
        "max_read=0",
        "ro\n",
        "-s"
      })
  void refusesWhatIsUnknownOrUnsafe(String option) {
    assertThatThrownBy(() -> new MountOptions(List.of("ro," + option), true))
        .isInstanceOf(UserError.class)
        .hasMessageContaining("unknown or unsafe");
  }

  @Property(seed = "1")
  void theDirectorysNameNeverBecomesAnOption(@ForAll(supplier = AwkwardNames.class) String name) {
    assertThat(words("/srv/" + name + ",allow_other", true)).isEqualTo(words("/srv", true));
  }
}
