package whofs.fuse.nodes;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.concurrent.FutureTask;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.awaitility.Awaitility;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Stat;

/** Lookups that race with changes, hard links, and the descriptors that the table holds. */
class NodeTableTest {
  private final NodeTable table = new NodeTable(new Stat(9, 1, Stat.S_IFDIR, 2, 0, 0));
  private final Node root = table.get(1);

  NodeTableTest() throws ErrnoException {}

  @Test
  void lookupFromBeforeARenameDoesNotUndoIt() {
    Node old = find("log", 2, 0);
    Node fresh = find("next", 3, 0);
    long before = table.sequence();

    rename("next", "log");

    assertThat(table.recordLookup(root, "log", file(2), 0, 0, before)).isNull();
    assertThat(table.recordLookup(root, "next", file(3), 0, 0, before)).isNull();
    assertThat(table.recordMissing(root, "log", before)).isFalse();
    assertThat(table.child(root, "log")).isSameAs(fresh);
    assertThat(table.names(old)).isEmpty();
  }

  @Test
  @Timeout(value = 30, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
  void claimDelaysNobodyWhoFindsTheNameUnchanged() {
    Node node = find("log", 2, 0);
    try (NodeTable.Claim claim = table.claim(root, "log")) {
      assertThat(find("log", 2, 0)).isSameAs(node);
      assertThat(find("other", 3, 0)).isNotNull();
      table.remove(claim, null);
    }
  }

  @Test
  @Timeout(value = 30, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
  void claimedNameThatTheKernelForgotIsFoundAgainAtOnce() {
    Node node = find("log", 2, 0);
    try (NodeTable.Claim from = table.claim(root, "log");
        NodeTable.Claim to = table.claim(root, "log.1")) {
      table.forget(node.id(), 1);
      Node again = find("log", 2, 0);
      table.move(from, to, null);

      assertThat(table.lastPath(again)).isEqualTo("/log.1");
    }
  }

  @Test
  void fileWithManyNamesIsOneIdleNode() {
    for (int i = 0; i < 1000; i++) {
      find("name" + i, 2, 0);
    }

    assertThat(table.idleNodes(10)).containsOnlyOnce(2L);
  }

  @Test
  void reusedInodeNumberGetsANodeOfItsOwn() {
    Node old = table.recordLookup(root, "f", file(2), 7L << 32 | 2, 0, table.sequence());

    assertThat(table.recordLookup(root, "f", file(2), 8L << 32 | 2, 0, table.sequence()))
        .isNotSameAs(old);
    assertThat(table.names(old)).isEmpty();
  }

  @Test
  void whoeverFindsAClaimedNameChangedWaitsForTheTable() throws Exception {
    Node node = find("log", 2, 0);
    long since = table.sequence();
    FutureTask<Boolean> moved = new FutureTask<>(() -> table.hasMovedSince(node, since));
    Thread thread = new Thread(moved);
    try (NodeTable.Claim from = table.claim(root, "log");
        NodeTable.Claim to = table.claim(root, "log.1")) {
      thread.start();
      Awaitility.await().until(() -> thread.getState() == Thread.State.WAITING);
      table.move(from, to, null);
    }

    assertThat(moved.get(30, TimeUnit.SECONDS)).isTrue();
    assertThat(table.hasMovedSince(node, table.sequence())).isFalse();
  }

  @Test
  void eachThreadKeepsTheNameThatItLookedUp() {
    Node node = find("first", 2, 100);
    assertThat(find("second", 2, 200)).isSameAs(node);
    find("second", 2, 300);

    rename("second", "third");

    assertThat(
            Stream.of(100, 200, 300)
                .map(tid -> table.relativePath(node, table.nameUsedBy(node, tid)).path()))
        .containsExactly("/first", "/third", "/third");
  }

  @Test
  void deletedFileIsHeldUntilItIsForgotten() throws ErrnoException {
    Node node = find("log", 2, 0);
    Fd descriptor = Fd.inMemory();
    try (HeldFile held = new HeldFile(node, descriptor);
        NodeTable.Claim claim = table.claim(root, "log")) {
      table.remove(claim, held);
    }
    assertThat(descriptor.stat().isRegular()).isTrue();
    assertThat(table.lastPath(node)).isEqualTo("/log");

    table.forget(node.id(), 1);

    assertThatThrownBy(descriptor::stat).hasMessage("Bad file descriptor");
  }

  @Test
  void directoryThatTurnsUpElsewhereTakesItsContentsAlong() {
    Stat stat = new Stat(9, 5, Stat.S_IFDIR, 2, 0, 0);
    Node directory = table.recordLookup(root, "old", stat, 5, 0, table.sequence());
    Node file = table.recordLookup(directory, "f", file(6), 6, 0, table.sequence());

    assertThat(table.recordLookup(root, "new", stat, 5, 0, table.sequence())).isSameAs(directory);
    assertThat(table.recordLookup(directory, "loop", stat, 5, 0, table.sequence()))
        .isNotSameAs(directory);

    assertThat(table.child(root, "old")).isNull();
    assertThat(table.lastPath(file)).isEqualTo("/new/f");
  }

  private Node find(String name, long inode, int tid) {
    return table.recordLookup(root, name, file(inode), inode, tid, table.sequence());
  }

  private void rename(String name, String newName) {
    try (NodeTable.Claim from = table.claim(root, name);
        NodeTable.Claim to = table.claim(root, newName)) {
      table.move(from, to, null);
    }
  }

  private static Stat file(long inode) {
    return new Stat(9, inode, Stat.S_IFREG, 2, 0, 0);
  }
}
