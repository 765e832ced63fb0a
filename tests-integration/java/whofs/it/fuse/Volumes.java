package whofs.it.fuse;

import java.util.HashMap;
import java.util.Map;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;

/** The volumes that the tests of a class share, because a server is slow to start in a guest. */
final class Volumes {
  private final Sandbox box;
  private final Map<Key, Volume> made = new HashMap<>();
  private Shell root;

  private record Key(Backing backing, Side side) {}

  /** The sandbox must last for the class. */
  Volumes(Sandbox box) {
    this.box = box;
  }

  Volume of(Backing backing, Side side) {
    return made.compute(
        new Key(backing, side),
        (key, old) -> old == null || old.isAbandoned() ? unshared(backing, side) : old);
  }

  Volume unshared(Backing backing, Side side, Object... options) {
    if (root == null) {
      root = box.namespace();
    }
    return new Volume(box, root, backing, side, options);
  }
}
