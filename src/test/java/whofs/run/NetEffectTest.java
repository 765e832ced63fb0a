package whofs.run;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.entry;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.TreeMap;
import java.util.function.UnaryOperator;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import org.junit.jupiter.api.Test;
import whofs.event.Caller;
import whofs.event.Effect;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.event.Origin;
import whofs.linux.FullStat;
import whofs.linux.Stat;
import whofs.text.PathNames;

class NetEffectTest {
  private static final Caller CALLER = new Caller(7, 7, "sh", 0, 0, null);
  private static final List<String> NAMES = List.of("a", "a.b", "c");

  /** A file of the model. {@code origin} is null for a new one. */
  private record File(String origin, boolean isDirectory, boolean isWritten) {}

  private Map<String, File> files = new TreeMap<>();
  private NetEffect effect;

  private void start(int capacity) {
    effect =
        new NetEffect(
            new NetEffect.Settings(
                event -> true, event -> true, UnaryOperator.identity(), capacity));
  }

  private void emit(Event.Builder event) {
    effect.accept(event.build(0, CALLER, Origin.UNKNOWN));
  }

  /**
   * The answer must tell, of each file at the end, what it is, and of each from the start, where it
   * went.
   */
  @Property(seed = "1", tries = 2000)
  void theAnswerExplainsTheTreeAfterAnyCalls(@ForAll long seed) {
    Random random = new Random(seed);
    files = new TreeMap<>();
    start(1000);
    for (int i = 0; i < 40; i++) {
      step(random);
    }
    files.replaceAll((path, file) -> new File(path, file.isDirectory(), false));
    Map<String, File> before = new HashMap<>(files);
    start(1000);
    for (int i = random.nextInt(60); i > 0; i--) {
      step(random);
    }
    List<Change> changes = changes();

    Map<String, Change> present = new HashMap<>();
    changes.stream()
        .filter(change -> change.kind().compareTo(Change.Kind.RENAMED) <= 0)
        .forEach(change -> assertThat(present.put(change.path(), change)).isNull());
    assertThat(files.keySet()).containsAll(present.keySet());
    files.forEach((path, file) -> assertExplained(path, file, present, before));
    long lost =
        before.keySet().stream()
            .filter(path -> files.values().stream().noneMatch(file -> path.equals(file.origin())))
            .count();
    assertThat(
            changes.stream()
                .filter(
                    change ->
                        change.kind() == Change.Kind.DELETED
                            || change.notes().contains(Change.Note.REPLACED)))
        .hasSize((int) lost);
  }

  private void assertExplained(
      String path, File file, Map<String, Change> present, Map<String, File> before) {
    Change change = present.get(path);
    if (file.origin() == null) {
      assertThat(change.kind())
          .isEqualTo(
              change.notes().contains(Change.Note.REPLACED)
                  ? Change.Kind.MODIFIED
                  : Change.Kind.CREATED);
      return;
    }
    String top = path;
    while (!top.equals("/") && (present.get(top) == null || present.get(top).from() == null)) {
      top = PathNames.parent(top);
    }
    assertThat(top.equals("/") ? path : PathNames.rebase(path, top, present.get(top).from()))
        .isEqualTo(file.origin());
    assertThat(change != null && change.notes().contains(Change.Note.WRITTEN))
        .isEqualTo(file.isWritten());
    assertThat(before).containsKey(file.origin());
  }

  @Test
  void callsBeyondTheCapacityAreCountedWithTheirDirectory() {
    start(4);
    for (String path : List.of("/d/1", "/d/2", "/d/3", "/d/x/4", "/d/y/5")) {
      files.put(path, new File(null, false, false));
      emit(Event.of(Operation.CREATE, path));
    }

    assertThat(changes()).extracting(Change::path).containsExactly("/d/1", "/d/2", "/d/3");
    assertThat(Map.of(effect.foldedBelow(), effect.foldedCalls())).containsOnly(entry("/d", 2L));
  }

  @Test
  void whatAStrangerHasUndoneIsMarked() {
    start(10);
    files.put("/back", new File(null, false, false));
    emit(Event.of(Operation.CREATE, "/taken"));
    emit(Event.of(Operation.UNLINK, "/back"));

    assertThat(changes())
        .flatExtracting(Change::notes)
        .containsExactly(Change.Note.GONE, Change.Note.RECREATED);
  }

  private List<Change> changes() {
    List<Change> changes = new ArrayList<>();
    new Listing(effect, this::statOf).forEach(changes::add);
    return changes;
  }

  private FullStat statOf(String path) {
    File file = files.get(path);
    FullStat.Time time = new FullStat.Time(0, 0);
    return file == null
        ? null
        : new FullStat(
            new Stat(0, 0, file.isDirectory() ? Stat.S_IFDIR : Stat.S_IFREG, 1, 0, 0),
            0,
            0,
            0,
            0,
            time,
            time,
            time,
            null,
            false);
  }

  /** Makes a random call, if the kernel would allow it. */
  private void step(Random random) {
    String path = anyName(random);
    String to = anyName(random);
    File file = files.get(path);
    File target = files.get(to);
    int choice = random.nextInt(4);
    if (file == null) {
      files.put(path, new File(null, choice < 2, false));
      emit(Event.of(choice < 2 ? Operation.MKDIR : Operation.CREATE, path).directory(choice < 2));
    } else if (choice == 0 && !file.isDirectory()) {
      files.put(path, new File(file.origin(), false, true));
      emit(Event.of(Operation.WRITE, path));
    } else if (choice == 1 && isEmpty(path)) {
      files.remove(path);
      emit(
          Event.of(file.isDirectory() ? Operation.RMDIR : Operation.UNLINK, path)
              .directory(file.isDirectory()));
    } else if (!PathNames.isWithin(to, path)
        && (target == null || (target.isDirectory() == file.isDirectory() && isEmpty(to)))) {
      for (String each : List.copyOf(files.keySet())) {
        if (PathNames.isWithin(each, path)) {
          files.put(PathNames.rebase(each, path, to), files.remove(each));
        }
      }
      emit(
          Event.of(Operation.RENAME, path)
              .to(to)
              .directory(file.isDirectory())
              .effect(Effect.NONE.withReplaced(target != null)));
    }
  }

  private String anyName(Random random) {
    List<String> directories = new ArrayList<>(List.of("/"));
    files.keySet().stream().filter(path -> files.get(path).isDirectory()).forEach(directories::add);
    return PathNames.join(
        directories.get(random.nextInt(directories.size())),
        NAMES.get(random.nextInt(NAMES.size())));
  }

  private boolean isEmpty(String path) {
    return files.keySet().stream().noneMatch(each -> each.startsWith(path + "/"));
  }
}
