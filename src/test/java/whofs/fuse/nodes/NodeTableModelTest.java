package whofs.fuse.nodes;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.TreeMap;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.Combinators;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;
import net.jqwik.api.RandomDistribution;
import whofs.linux.ErrnoException;
import whofs.linux.Stat;

/**
 * Random histories give the same names and paths in the table as in a plain map from paths to ids.
 */
class NodeTableModelTest {
  private static final List<String> NAMES = List.of("a", "b", "c");

  enum Kind {
    FIND_FILE,
    FIND_DIRECTORY,
    FIND_AGAIN,
    FIND_LINK,
    FIND_NOTHING,
    REMOVE,
    RENAME,
    EXCHANGE,
    FORGET
  }

  /** The numbers pick among whatever exists when the step is taken. */
  record Step(Kind kind, int directory, int name, int other, int otherName) {}

  @Property(seed = "1", tries = 300)
  void tableAgreesWithTheModel(@ForAll("histories") List<Step> history) throws ErrnoException {
    Run run = new Run();
    for (Step step : history) {
      run.take(step);
      run.check();
    }
  }

  @Provide
  Arbitrary<List<Step>> histories() {
    Arbitrary<Integer> pick =
        Arbitraries.integers().between(0, 59).withDistribution(RandomDistribution.uniform());
    return Combinators.combine(Arbitraries.of(Kind.class), pick, pick, pick, pick)
        .as(Step::new)
        .list()
        .ofMinSize(20)
        .ofMaxSize(120);
  }

  private static final class Run {
    private final NodeTable table = new NodeTable(stat(1, Stat.S_IFDIR));

    /** Keys are paths. Those below a directory that has lost its name start with "#" and its id. */
    private final Map<String, Long> idByPath = new TreeMap<>(Map.of("", 1L));

    private final Map<Long, Long> lookups = new TreeMap<>(Map.of(1L, 1L));
    private final Map<Long, Stat> stats = new HashMap<>(Map.of(1L, stat(1, Stat.S_IFDIR)));
    private long lastInode = 1;

    void take(Step step) throws ErrnoException {
      String parent = directory(step.directory());
      String name = NAMES.get(step.name() % NAMES.size());
      Node directory = table.get(idByPath.get(parent));
      String path = parent + "/" + name;
      long other = List.copyOf(lookups.keySet()).get(step.other() % lookups.size());
      switch (step.kind()) {
        case FIND_FILE -> find(directory, name, path, stat(++lastInode, Stat.S_IFREG), null);
        case FIND_DIRECTORY -> find(directory, name, path, stat(++lastInode, Stat.S_IFDIR), null);
        case FIND_AGAIN -> {
          if (idByPath.containsKey(path)) {
            find(directory, name, path, stats.get(idByPath.get(path)), idByPath.get(path));
          }
        }
        case FIND_LINK -> {
          if (!stats.get(other).isDirectory()) {
            find(directory, name, path, stats.get(other), other);
          }
        }
        case FIND_NOTHING -> {
          assertThat(table.recordMissing(directory, name, table.sequence())).isTrue();
          unname(path);
        }
        case REMOVE -> {
          try (NodeTable.Claim claim = table.claim(directory, name)) {
            table.remove(claim, null);
          }
          unname(path);
        }
        case RENAME ->
            rename(
                parent, name, directory(step.other()), NAMES.get(step.otherName() % NAMES.size()));
        case EXCHANGE ->
            exchange(
                parent, name, directory(step.other()), NAMES.get(step.otherName() % NAMES.size()));
        case FORGET -> forget(other, 1 + step.otherName() % lookups.get(other));
      }
    }

    private void find(Node directory, String name, String path, Stat found, Long expected) {
      Node sameFile = table.sameInode(found);
      long sameId = sameFile == null ? 0 : sameFile.id();
      long id = table.recordLookup(directory, name, found, sameId, 0, table.sequence()).id();
      if (expected == null) {
        assertThat(stats).as("ids used so far").doesNotContainKey(id);
      } else {
        assertThat(id).isEqualTo(expected);
      }
      if (!Objects.equals(idByPath.get(path), id)) {
        unname(path);
      }
      idByPath.put(path, id);
      stats.put(id, found);
      lookups.merge(id, 1L, Long::sum);
    }

    private void rename(String parent, String name, String newParent, String newName)
        throws ErrnoException {
      String from = parent + "/" + name;
      String to = newParent + "/" + newName;
      if ((from + "/").startsWith(to + "/")) {
        // No filesystem renames onto an ancestor, and the kernel answers a rename to the same name.
        return;
      }
      try (NodeTable.Claim source = table.claim(table.get(idByPath.get(parent)), name);
          NodeTable.Claim target = table.claim(table.get(idByPath.get(newParent)), newName)) {
        table.move(source, target, null);
      }
      unname(to);
      if (to.startsWith(from + "/")) {
        unname(from);
      } else {
        rebase(from, to);
      }
    }

    private void exchange(String parent, String name, String otherParent, String otherName)
        throws ErrnoException {
      String one = parent + "/" + name;
      String other = otherParent + "/" + otherName;
      if ((one + "/").startsWith(other + "/") || other.startsWith(one + "/")) {
        return;
      }
      try (NodeTable.Claim first = table.claim(table.get(idByPath.get(parent)), name);
          NodeTable.Claim second = table.claim(table.get(idByPath.get(otherParent)), otherName)) {
        table.exchange(first, second);
      }
      rebase(one, "aside");
      rebase(other, one);
      rebase("aside", other);
    }

    private void forget(long id, long count) {
      table.forget(id, count);
      if (id == 1 || lookups.merge(id, -count, Long::sum) > 0) {
        return;
      }
      lookups.remove(id);
      for (String path : pathsOf(id)) {
        NAMES.forEach(name -> unname(path + "/" + name));
        idByPath.remove(path);
      }
    }

    private void unname(String path) {
      Long id = idByPath.get(path);
      if (id != null && stats.get(id).isDirectory()) {
        rebase(path, "#" + id);
      }
      idByPath.remove(path);
    }

    private void rebase(String from, String to) {
      for (String path : List.copyOf(idByPath.keySet())) {
        if ((path + "/").startsWith(from + "/")) {
          idByPath.put(to + path.substring(from.length()), idByPath.remove(path));
        }
      }
    }

    void check() throws ErrnoException {
      assertThat(table.count()).isEqualTo(lookups.size());
      for (long id : stats.keySet()) {
        if (lookups.containsKey(id)) {
          checkNode(table.get(id));
        } else {
          assertThatThrownBy(() -> table.get(id)).isInstanceOf(ErrnoException.class);
        }
      }
    }

    private void checkNode(Node node) {
      List<String> paths = pathsOf(node.id());
      assertThat(table.names(node).stream().map(name -> format(table.relativePath(node, name))))
          .containsExactlyInAnyOrderElementsOf(
              paths.stream().filter(path -> path.contains("/")).toList());
      for (String name : node.isDirectory() ? NAMES : List.<String>of()) {
        Node child = table.child(node, name);
        assertThat(child == null ? null : child.id())
            .isEqualTo(idByPath.get(paths.get(0) + "/" + name));
      }
    }

    private List<String> pathsOf(long id) {
      return idByPath.keySet().stream().filter(path -> idByPath.get(path) == id).toList();
    }

    private String directory(int pick) {
      List<String> all =
          idByPath.keySet().stream()
              .filter(path -> stats.get(idByPath.get(path)).isDirectory())
              .toList();
      return all.get(pick % all.size());
    }

    private static String format(RelativePath relative) {
      return (relative.start().id() == 1 ? "" : "#" + relative.start().id()) + relative.path();
    }

    private static Stat stat(long inode, int type) {
      return new Stat(9, inode, type, 2, 0, 0);
    }
  }
}
