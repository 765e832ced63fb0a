package whofs.log;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;

class JsonLineTest {
  private final JsonLine json = new JsonLine();

  @Test
  void eachObjectStandsAlone() {
    assertThat(json.object(out -> out.numbers("pids", new long[] {1, 2})))
        .isEqualTo("{\"pids\":[1,2]}");
    assertThat(json.object(out -> out.bool("deleted", false))).isEqualTo("{\"deleted\":false}");
  }

  @Test
  void rawBytesShowAsReplacementsBesideBase64() {
    assertThat(json.object(out -> out.string("path", "a\udcff")))
        .isEqualTo("{\"path\":\"a\ufffd\",\"path_base64\":\"Yf8=\"}");
  }
}
