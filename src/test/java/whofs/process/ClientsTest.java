package whofs.process;

import static org.assertj.core.api.Assertions.assertThat;

import java.net.InetAddress;
import java.net.UnknownHostException;
import java.util.List;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.constraints.Size;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ClientsTest {
  private static final String TABLE =
      "  sl  local_address rem_address   st tx_queue rx_queue tr tm->when retrnsmt   uid  timeout inode\n"
          + row("00000000:0016", "00000000:0000", "0A", 10)
          + row("010200C0:9C40", "090200C0:0185", "01", 11)
          + row("010200C0:0016", "070200C0:C350", "01", 12)
          + row("010200C0:0016", "080200C0:C351", "01", 13);

  @Test
  void theClientIsThePeerOfTheFirstAcceptedSocket() {
    assertThat(Clients.firstAccepted(List.of("99", "11", "13", "12"), TABLE)).contains("192.0.2.8");
  }

  @Test
  void aListenerAndAnOutgoingConnectionHaveNoClient() {
    assertThat(Clients.firstAccepted(List.of("12", "10"), TABLE)).isEmpty();
    assertThat(Clients.firstAccepted(List.of("11"), TABLE)).isEmpty();
  }

  @Test
  void aSessionThatForwardsAPortKeepsItsClient() {
    String table =
        TABLE
            + row("0100007F:1F90", "00000000:0000", "0A", 20)
            + row("0100007F:1F90", "0500007F:C352", "01", 21);

    assertThat(Clients.firstAccepted(List.of("21", "12", "20"), table)).contains("192.0.2.7");
  }

  @ParameterizedTest
  @CsvSource({
    "B80D0120000000000000000001000000, 2001:db8::1",
    "0000000000000000FFFF0000070200C0, 192.0.2.7"
  })
  void anAddressHasItsUsualForm(String words, String shown) {
    String table = TABLE + row("0".repeat(32) + ":0016", words + ":C350", "01", 14);

    assertThat(Clients.firstAccepted(List.of("14"), table)).contains(shown);
  }

  @Property(seed = "1")
  void anyAddressIsReadFromItsWords(@ForAll @Size(16) byte[] address) throws UnknownHostException {
    StringBuilder words = new StringBuilder();
    for (int i = 0; i < address.length; i++) {
      words.append("%02X".formatted(address[i ^ 3]));
    }
    String table = TABLE + row("0".repeat(32) + ":0016", words + ":C350", "01", 14);

    assertThat(InetAddress.getByName(Clients.firstAccepted(List.of("14"), table).orElseThrow()))
        .isEqualTo(InetAddress.getByAddress(address));
  }

  private static String row(String local, String remote, String state, int inode) {
    return "%4d: %s %s %s 00000000:00000000 00:00000000 00000000     0        0 %d 1 0000000000000000 100 0 0 10 0\n"
        .formatted(inode, local, remote, state, inode);
  }
}
