package whofs.source.notify.tree;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.HashMap;
import java.util.List;
import java.util.Map;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.constraints.IntRange;
import net.jqwik.api.constraints.Size;

class DirectoryTableTest {
  private static final int KEYS = 200;

  /** A positive step puts a directory under that key, and any other removes it. */
  @Property(seed = "1", tries = 200)
  void agreesWithAHashMap(
      @ForAll @Size(max = 1000) List<@IntRange(min = -KEYS, max = KEYS) Integer> steps) {
    DirectoryTable table = new DirectoryTable();
    Map<String, Directory> expected = new HashMap<>();

    for (int step : steps) {
      Directory fresh = new Directory(keyOf(Math.abs(step)), "");
      Directory old = step > 0 ? expected.put(fresh.key(), fresh) : expected.remove(fresh.key());
      if (step > 0) {
        table.put(fresh);
      }
      table.remove(old == null ? new Directory(fresh.key(), "") : old);
    }

    assertThat(table.all()).containsExactlyInAnyOrderElementsOf(expected.values());
    for (int key = 0; key <= KEYS; key++) {
      assertThat(table.get(keyOf(key))).isSameAs(expected.get(keyOf(key)));
    }
  }

  private static String keyOf(int number) {
    return "\0" + (char) number;
  }
}
