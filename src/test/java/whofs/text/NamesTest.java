package whofs.text;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.util.Arrays;
import java.util.HexFormat;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class NamesTest {
  @Property(seed = "1")
  void anyBytesSurvive(@ForAll byte[] bytes) {
    assertThat(Names.encode(Names.decode(bytes))).isEqualTo(bytes);
  }

  @Property(seed = "1")
  void tellsUtf8AsTheJdkDoes(@ForAll(supplier = AwkwardNames.class) String name) {
    byte[] bytes = Names.encode(name);
    assertThat(Names.isUtf8(name))
        .isEqualTo(Arrays.equals(new String(bytes, UTF_8).getBytes(UTF_8), bytes));
  }

  @ParameterizedTest
  @ValueSource(strings = {"c0af", "edb280", "eda080edb280", "f4908080", "e282", "f09f92a9a9"})
  void overlongTornAndSurrogateFormsStayBytes(String hex) {
    byte[] bytes = HexFormat.of().parseHex(hex);
    assertThat(Names.isUtf8(Names.decode(bytes))).isFalse();
    assertThat(Names.encode(Names.decode(bytes))).isEqualTo(bytes);
  }

  @Test
  void decodesOnlyTheGivenRange() {
    assertThat(Names.decode("xcaféx".getBytes(UTF_8), 1, 5)).isEqualTo("café");
    assertThat(Names.decode("xcaféx".getBytes(UTF_8), 1, 4)).isEqualTo("caf\udcc3");
  }
}
