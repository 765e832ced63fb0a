package whofs.it.support;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Stream;
import org.junit.jupiter.api.Assertions;
import org.junit.jupiter.api.extension.AfterAllCallback;
import org.junit.jupiter.api.extension.AfterEachCallback;
import org.junit.jupiter.api.extension.BeforeAllCallback;
import org.junit.jupiter.api.extension.BeforeEachCallback;
import org.junit.jupiter.api.extension.ExtensionContext;
import org.junit.jupiter.api.function.Executable;

/**
 * Scratch space, processes and mounts, all removed at the end. A leftover mount, a leaked server
 * descriptor or a warning from a server fails the test.
 *
 * <p>With {@code @RegisterExtension} on an instance field it lasts for one test. On a static field
 * it lasts for the class, so that the tests can share a mount.
 */
public final class Sandbox
    implements BeforeAllCallback, BeforeEachCallback, AfterEachCallback, AfterAllCallback {
  public static final Path CHECKOUT = Path.of(System.getProperty("basedir", "")).toAbsolutePath();
  public static final Path LAUNCHER = CHECKOUT.resolve("mount-scripts/whofs");

  private static final String MARK = "WHOFS_TEST_SANDBOX";

  /**
   * A new namespace has copies of other tests' mounts, which would keep their servers alive. And
   * fusermount serves only users who have a name.
   */
  private static final String NAMESPACE_SCRIPT =
      """
      umount --all --lazy --no-canonicalize --no-mtab --types fuse.whofs,fuse.loggedfs || true
      mount -n -t tmpfs tmpfs "$1"
      mknod -m 666 "$1/fuse" c 10 229
      mount -n --bind "$1/fuse" /dev/fuse
      cp /etc/passwd "$1"
      printf '%s::/nonexistent:/bin/sh\\n' first:x:61001:62001 second:x:61002:62002 >>"$1/passwd"
      mount -n --bind "$1/passwd" /etc/passwd
      umount -n -l "$1"
      echo ready
      exec cat
      """;

  private final List<Child> children = new CopyOnWriteArrayList<>();
  private final List<Mount> mounts = new CopyOnWriteArrayList<>();
  private final List<Child> namespaceHolders = new ArrayList<>();
  private final AtomicInteger names = new AtomicInteger();
  private boolean shared;
  private Path root;
  private Path outputs;
  private Path publicLauncher;
  private Shell shell;

  public Path root() {
    return root;
  }

  /** Root's shell, in the sandbox's directory, with a small environment and a scratch HOME. */
  public Shell shell() {
    return shell;
  }

  /** A new empty directory, 0755 and root's. */
  public Path directory() {
    return directory("rwxr-xr-x");
  }

  /** A new empty directory with permissions such as {@code rwxrwxrwx}. */
  public Path directory(String permissions) {
    try {
      Path directory = Files.createDirectory(root.resolve("d" + names.incrementAndGet()));
      return Files.setPosixFilePermissions(directory, PosixFilePermissions.fromString(permissions));
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  public Path directoryOf(User owner) {
    Path directory = directory();
    shell.run("chown", owner.owner(), directory).ok();
    return directory;
  }

  /** A path with this name that does not exist yet, and that any user may create. */
  public Path file(String name) {
    return directory("rwxrwxrwx").resolve(name);
  }

  /**
   * Root's shell in a new mount namespace, where /dev/fuse is open to every user. Other filesystems
   * that a test mounts there vanish with it; a FUSE mount still counts as left over.
   */
  public Shell namespace() {
    Child holder =
        shell.start(
            "unshare",
            "-m",
            "--propagation=private",
            "sh",
            "-ec",
            NAMESPACE_SCRIPT,
            "sh",
            directory());
    namespaceHolders.add(holder.awaitOut("ready"));
    return shell.inNamespaceOf(holder.pid());
  }

  /** A copy of the launcher that every user can run, with the loggedfs script beside it. */
  public synchronized Path publicLauncher() {
    if (publicLauncher == null) {
      Path copy = directory();
      shell
          .sh(
              "cp -rp \"$1\"/mount-scripts \"$1\"/target/lib \"$2\"; chmod -R a+rX \"$2\"",
              CHECKOUT,
              copy)
          .ok();
      publicLauncher = copy.resolve("mount-scripts/whofs");
    }
    return publicLauncher;
  }

  Path outputs() {
    return outputs;
  }

  Child adopt(Child child) {
    children.add(child);
    return child;
  }

  Mount adopt(Mount mount) {
    mounts.add(mount);
    return mount;
  }

  @Override
  public void beforeAll(ExtensionContext context) throws IOException {
    shared = true;
    open();
  }

  @Override
  public void beforeEach(ExtensionContext context) throws IOException {
    if (!shared) {
      open();
    }
  }

  @Override
  public void afterEach(ExtensionContext context) {
    if (shared) {
      mounts.forEach(Mount::assertNoWarning);
    } else {
      close();
    }
  }

  @Override
  public void afterAll(ExtensionContext context) {
    close();
  }

  private void open() throws IOException {
    assertThat(Files.isWritable(Path.of("/dev/fuse")))
        .as("the integration tests need root and /dev/fuse; run 'sudo tests-integration/run'")
        .isTrue();
    root = Files.createTempDirectory("whofs-it").toRealPath();
    Files.setPosixFilePermissions(root, PosixFilePermissions.fromString("rwxr-xr-x"));
    outputs = directory();
    publicLauncher = null;
    Map<String, String> environment =
        Map.ofEntries(
            Map.entry(MARK, root.toString()),
            Map.entry("PATH", "/usr/sbin:/usr/bin:/sbin:/bin"),
            Map.entry("JAVA_HOME", System.getProperty("java.home")),
            Map.entry("HOME", directory().toString()),
            // Under emulation, Java can crash where it patches a method's entry to use its second
            // compiler's code.
            Map.entry("WHOFS_JAVA_OPTS", Wait.isSlowed() ? "-XX:TieredStopAtLevel=1" : ""),
            Map.entry("LANG", "C.UTF-8"));
    shell = new Shell(this, environment, root);
  }

  private void close() {
    if (root == null) {
      return;
    }
    List<Executable> steps = new ArrayList<>();
    steps.add(this::endWorkloads);
    for (Mount mount : mounts) {
      steps.add(mount::end);
      steps.add(mount::assertNoWarning);
    }
    steps.add(() -> assertThat(leftovers()).as("leftover mounts").isEmpty());
    steps.add(this::removeEverything);
    Assertions.assertAll(steps);
  }

  private void endWorkloads() {
    List<Child> spared = new ArrayList<>(namespaceHolders);
    mounts.forEach(mount -> spared.add(mount.launcher()));
    children.stream().filter(child -> !spared.contains(child)).forEach(Child::close);
  }

  private List<String> leftovers() {
    List<String> points = new ArrayList<>(ownMountPoints());
    for (Child holder : namespaceHolders) {
      Processes.read(holder.pid(), "mountinfo")
          .lines()
          .filter(line -> line.contains(" - fuse") && line.contains(" " + root + "/"))
          .forEach(points::add);
    }
    return points;
  }

  private List<String> ownMountPoints() {
    return shell.mountPoints().stream().filter(point -> point.startsWith(root + "/")).toList();
  }

  private void removeEverything() {
    // Servers go first: a process that waits for one cannot be inspected.
    mounts.stream()
        .map(Mount::serverPid)
        .filter(pid -> Processes.read(pid, "environ").contains(MARK + "=" + root + "\0"))
        .flatMap(pid -> ProcessHandle.of(pid).stream())
        .forEach(ProcessHandle::destroyForcibly);
    children.forEach(Child::close);
    Processes.marked(MARK, root.toString()).forEach(Processes::killWithDescendants);
    List<String> points = new ArrayList<>(ownMountPoints());
    Collections.reverse(points);
    points.forEach(point -> shell.run("umount", "--lazy", "--no-canonicalize", point));
    // The full load leaves some 200,000 directories, which a slow disk frees in minutes.
    shell.timeout(Duration.ofMinutes(10)).run("rm", "-rf", "--one-file-system", root).ok();
    Stream.of(children, mounts, namespaceHolders).forEach(List::clear);
  }
}
