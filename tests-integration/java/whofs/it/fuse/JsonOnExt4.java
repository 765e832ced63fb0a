package whofs.it.fuse;

import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.extension.RegisterExtension;
import whofs.it.fuse.Transparency.Site;
import whofs.it.support.Json;
import whofs.it.support.Mount;
import whofs.it.support.Sandbox;
import whofs.it.support.Skips;

/**
 * The base of checks that need what ext4 can do, and that read a JSON log on the mounted side. A
 * class shares one mount, on a filesystem where no other test gives the server work.
 */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
abstract class JsonOnExt4 {
  @RegisterExtension final Sandbox box = new Sandbox();

  private final Volumes volumes = new Volumes(box);
  private final Map<Side, Volume> made = new EnumMap<>(Side.class);
  private final List<String> filters;
  private int marks;

  /** The filters must let names that end in .log pass. */
  JsonOnExt4(String... filters) {
    this.filters = List.of(filters);
  }

  static void assumePassthrough(Side side) {
    if (side == Side.MOUNTED) {
      Skips.beforeLinux(6, 9, "FUSE passthrough");
    }
  }

  final Site site(Side side) {
    return volume(side).site();
  }

  final Mount mount() {
    return volume(Side.MOUNTED).mount().orElseThrow();
  }

  /**
   * What has been logged in a mounted site. A mark goes by each route to the log, so an event that
   * is missing is not merely late.
   */
  final List<Json> events(Site site) {
    String mark = "mark" + marks++;
    site.sh("ln -s . $1-through.log; ln -s . $BENEATH/$1-beneath.log", mark).ok();
    for (String route : List.of("-through.log", "-beneath.log")) {
      mount()
          .log()
          .awaitEvent(
              event ->
                  event.has("path", site.path().resolve(mark + route))
                      && !event.has("op", "getattr"));
    }
    return mount()
        .log()
        .events(event -> String.valueOf(event.text("path")).startsWith(site.path() + "/"));
  }

  /** Those of one operation in short: the values of the fields, with paths relative to the site. */
  final List<String> logged(Site site, String op, String... fields) {
    return events(site).stream()
        .filter(event -> event.has("op", op))
        .map(event -> Stream.of(fields).map(field -> String.valueOf(event.fields().get(field))))
        .map(values -> values.collect(Collectors.joining(" ")).replace(site.path() + "/", ""))
        .toList();
  }

  private Volume volume(Side side) {
    return made.computeIfAbsent(
        side, key -> volumes.unshared(Backing.EXT4, side, "--format", "json", filters));
  }
}
