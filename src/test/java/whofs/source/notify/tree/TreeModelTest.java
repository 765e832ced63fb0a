package whofs.source.notify.tree;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.TreeMap;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import whofs.text.PathNames;

/** The tree against plain maps from paths to keys. */
final class TreeModelTest {
  private static final String ROOT = "/r";

  /** fanotify says which inode a notification is about, and inotify only where it was. */
  @Property(seed = "1", tries = 200)
  void everyPathAgreesAfterEachChange(@ForAll long seed, @ForAll boolean withKeys) {
    Model model = new Model(new Random(seed), withKeys);
    for (int step = 0; step < 80; step++) {
      model.change("key" + step);
      model.check();
    }
  }

  private static final class Model {
    private final Random random;
    private final boolean withKeys;
    private final Set<String> dropped = new HashSet<>();
    private final Set<String> movedOut = new HashSet<>();
    private final Tree tree = new Tree(dropped::add);
    private final Map<String, String> directories = new TreeMap<>(Map.of(ROOT, "root"));
    private final Map<String, KnownFile> files = new TreeMap<>();

    Model(Random random, boolean withKeys) {
      this.random = random;
      this.withKeys = withKeys;
      tree.addRoot("root", ROOT, null);
    }

    void change(String newKey) {
      String from = anyName();
      String to = anyName();
      boolean leaves = random.nextInt(6) == 0;
      if (files.containsKey(from)) {
        changeFile(from, to, leaves);
      } else if (directories.containsKey(from)) {
        changeDirectory(from, to, leaves);
      } else if (random.nextBoolean()) {
        files.put(from, tree.addFile(told(newKey), dentry(from)));
      } else {
        tree.enter(newKey, dentry(from)).marked(0);
        directories.put(from, newKey);
      }
    }

    void check() {
      directories.forEach((path, key) -> assertThat(tree.directory(key).path()).isEqualTo(path));
      files.forEach(
          (path, file) -> {
            assertThat(file.dentry().path()).isEqualTo(path);
            assertThat(tree.fileAt(dentry(path))).isSameAs(file);
            assertThat(tree.file(file.key())).isSameAs(withKeys ? file : null);
          });
      assertThat(tree.files()).containsExactlyInAnyOrderElementsOf(files.values());
      assertThat(tree.fileCount()).isEqualTo(files.size());
      assertThat(movedOut).allMatch(key -> dropped.contains(key) && tree.dentryOf(key, "") == null);
      assertThat(directories.values()).noneMatch(dropped::contains);
    }

    private void changeFile(String from, String to, boolean leaves) {
      KnownFile file = files.remove(from);
      if (leaves) {
        tree.moveFile(file.key(), dentry(from), "outside", "f");
      } else if (from.equals(to) || directories.containsKey(to)) {
        tree.removeFile(dentry(from), file.key());
      } else {
        tree.moveFile(file.key(), dentry(from), dentry(to).directory().key(), PathNames.name(to));
        files.put(to, file);
      }
    }

    private void changeDirectory(String from, String to, boolean leaves) {
      String key = directories.get(from);
      if (leaves) {
        tree.moveDirectory(told(key), dentry(from), null, null);
        movedOut.addAll(takeAll(directories, from).values());
        takeAll(files, from);
      } else if (!PathNames.isWithin(to, from) && !files.containsKey(to) && isEmpty(to)) {
        assertThat(tree.moveDirectory(told(key), dentry(from), dentry(to), to)).isFalse();
        takeAll(directories, from).forEach((sleep, each) -> directories.put(to + sleep, each));
        takeAll(files, from).forEach((sleep, each) -> files.put(to + sleep, each));
      } else if (isEmpty(from)) {
        if (withKeys) {
          tree.markDeleted(key);
        } else {
          tree.removeDirectoryAt(dentry(from));
        }
        directories.remove(from);
      }
    }

    /** Removes what lies at or below a path, and returns it by the rest of its own path. */
    private static <T> Map<String, T> takeAll(Map<String, T> byPath, String top) {
      Map<String, T> taken = new TreeMap<>();
      for (String path : List.copyOf(byPath.keySet())) {
        if (PathNames.isWithin(path, top)) {
          taken.put(path.substring(top.length()), byPath.remove(path));
        }
      }
      return taken;
    }

    private boolean isEmpty(String path) {
      return directories.keySet().stream().noneMatch(each -> each.startsWith(path + "/"))
          && files.keySet().stream().noneMatch(each -> each.startsWith(path + "/"));
    }

    private String anyName() {
      return List.copyOf(directories.keySet()).get(random.nextInt(directories.size()))
          + "/"
          + "abc".charAt(random.nextInt(3));
    }

    private Dentry dentry(String path) {
      return tree.dentryOf(directories.get(PathNames.parent(path)), PathNames.name(path));
    }

    private String told(String key) {
      return withKeys ? key : null;
    }
  }
}
