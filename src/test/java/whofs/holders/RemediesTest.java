package whofs.holders;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import whofs.holders.Dependants.Remedies;
import whofs.process.SystemdUnits;

class RemediesTest {
  private static final String MANAGER = "/user.slice/user-0.slice/user@0.service";
  private static final String ID = "0123456789abcdef".repeat(4);

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '"',
      textBlock =
          """
          /system.slice/rsyslog.service          | 0 | systemctl restart rsyslog.service
          /system.slice/a.service/inner.service  | 0 | systemctl restart a.service
          /system.slice/a@b\\x2dc.service        | 0 | systemctl restart $'a@b\\\\x2dc.service'
          /init.scope                            | 0 | systemctl daemon-reexec
          /system.slice/docker-ID.scope          | 0 | docker restart 0123456789ab
          MANAGER/user.slice/libpod-ID.scope     | 0 | podman restart 0123456789ab
          MANAGER/app.slice/sync.service         | 0 | systemctl --user restart sync.service
          MANAGER/app.slice/sync.service         | 7 | systemctl --user -M root@ restart sync.service
          MANAGER/init.scope                     | 0 | systemctl --user daemon-reexec
          MANAGER/user.slice/libpod-ID.scope     | 7 |
          MANAGER/app.slice/terminal-1.scope     | 0 |
          MANAGER                                | 0 |
          MANAGER/--host=x.service               | 0 |
          MANAGER/*.service                      | 0 |
          /user.slice/session-3.scope            | 0 |
          /                                      | 0 |
          """)
  void restartsAServiceAndNeverAWholeLogin(String group, long uid, String command) {
    String cgroups = "0::" + group.replace("MANAGER", MANAGER).replace("ID", ID) + "\n";

    assertThat(Remedies.restartOf(SystemdUnits.parse(cgroups), uid)).isEqualTo(command);
  }
}
