package whofs.control;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.List;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import whofs.holders.ServedMount;
import whofs.text.AwkwardNames;

class ServerStatusTest {
  private static final ServerStatus STATUS =
      new ServerStatus(new ServedMount("/srv", 45, 812, 7), false, "/who.log", 3, 1, List.of());

  @Property(seed = "1")
  void anyStatusReadsBack(
      @ForAll(supplier = AwkwardNames.class) String name,
      @ForAll boolean draining,
      @ForAll long logged,
      @ForAll long lost) {
    String path = "/" + name.replace("\0", "");
    ServerStatus status =
        new ServerStatus(
            new ServedMount(path, 45, 812, 7),
            draining,
            path + "=.log",
            logged,
            lost,
            draining ? List.of() : List.of(path, "/b"));
    assertThat(ServerStatus.decode(status.encode(), 812)).isEqualTo(status);
  }

  @Test
  void unknownKeysAreIgnoredAndThePidIsTheKernels() {
    assertThat(ServerStatus.decode(STATUS.encode() + "\0later=1\0pid=1", 812)).isEqualTo(STATUS);
  }

  @ParameterizedTest
  @CsvSource({
    "path=/srv, path=srv",
    "device=45, device=x",
    "tree=7, other=7",
    "logged=3, logged",
    "lost=1, lost="
  })
  void junkIsRefused(String field, String junk) {
    String message = STATUS.encode().replace(field, junk);
    assertThatThrownBy(() -> ServerStatus.decode(message, 812))
        .isInstanceOf(IllegalArgumentException.class);
  }
}
