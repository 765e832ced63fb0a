package whofs.process;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class CgroupsTest {
  private static final String ID = "0123456789abcdef".repeat(4);

  @ParameterizedTest
  @CsvSource({
    "0::/system.slice/cron.service, cron.service",
    "0::/user.slice/user-1000.slice/session-3.scope, session-3.scope",
    "0::/user.slice/user-1000.slice/user@1000.service/app.slice/sshd.service, user@1000.service",
    "1:name=systemd:/system.slice/nginx.service, nginx.service",
    "0::/,",
    "0::/system.slice,"
  })
  void theUnitIsTheOutermostInSystemdsHierarchy(String line, String unit) {
    assertThat(Cgroups.unit("4:memory:/other.service\n" + line + "\n")).isEqualTo(unit);
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "0::/system.slice/docker-ID.scope",
        "4:memory:/docker/ID",
        "0::/kubepods.slice/kubepods-pod1.slice/cri-containerd-ID.scope",
        "0::/system.slice/containerd.service/kubepods-pod1.slice:cri-containerd:ID",
        "0::/machine.slice/libpod-ID.scope/container"
      })
  void findsTheIdOfAContainer(String line) {
    assertThat(Cgroups.container(line.replace("ID", ID) + "\n")).isEqualTo(ID);
  }

  @ParameterizedTest
  @ValueSource(strings = {"0::/lxc.payload.web/init.scope\n", "4:memory:/lxc/web\n0::/\n"})
  void findsTheNameOfAnLxcContainer(String cgroups) {
    assertThat(Cgroups.container(cgroups)).isEqualTo("web");
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "0::/",
        "0::/system.slice/docker.service",
        "0::/docker/ID0",
        "0::/lxc.monitor.web"
      })
  void findsNoContainerOnTheHost(String line) {
    assertThat(Cgroups.container(line.replace("ID", ID) + "\n")).isNull();
  }
}
