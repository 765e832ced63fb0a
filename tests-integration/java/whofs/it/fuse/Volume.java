package whofs.it.fuse;

import java.nio.file.Path;
import java.util.Optional;
import java.util.function.Function;
import whofs.it.fuse.Transparency.Site;
import whofs.it.support.Mount;
import whofs.it.support.Result;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;

/** A filesystem of a test's own, which whofs covers on the mounted side. */
final class Volume {
  private final Backing backing;
  private final Side side;
  private final Shell root;
  private final Path top;
  private final Path beneath;
  private final Optional<Mount> mount;
  private int sites;
  private boolean abandoned;

  /** The shell must be root's in a mount namespace, with which the filesystem vanishes. */
  Volume(Sandbox box, Shell root, Backing backing, Side side, Object... options) {
    this.backing = backing;
    this.side = side;
    this.root = root;
    this.top = box.directory();
    this.beneath = box.directory();
    root.sh(backing.script, top, box.directory()).ok();
    root.run("mount", "--rbind", top, beneath).ok();
    this.mount = side == Side.MOUNTED ? Optional.of(root.mount(top, options)) : Optional.empty();
    // fanotify cannot mark a devpts, and whofs rightly says so.
    mount.ifPresent(made -> made.allowWarning("cannot watch .*/pts:"));
    // Tests fill new directories beneath the mount, sooner than whofs can watch them.
    mount.ifPresent(
        made ->
            made.allowWarning(
                "\\] 1 events lost$|(could be watched|merged repeated renames).* 1 lost$"));
  }

  Optional<Mount> mount() {
    return mount;
  }

  boolean isAbandoned() {
    return abandoned;
  }

  /** A new empty directory. Beside $BENEATH, its shell has the server's pid in $SERVER. */
  Site site() {
    Path name = Path.of(backing.workplace, "site" + ++sites);
    root.run("mkdir", "-m", "777", beneath.resolve(name)).ok();
    Shell shell =
        root.in(top.resolve(name))
            .env("BENEATH", beneath.resolve(name))
            .env("SERVER", mount.map(Mount::serverPid).orElse(null));
    return new Site(side.name(), top.resolve(name), shell);
  }

  /**
   * Runs a program that must succeed, in a new site. It starts beneath the mount, so it can be
   * ended whatever the server does. A failure may leave callers stuck, so it ends the volume too.
   */
  Result check(Function<Site, Result> program) {
    Site site = site();
    try {
      return program.apply(new Site(site.name(), site.path(), site.root().in(beneath))).ok();
    } catch (AssertionError | RuntimeException failure) {
      abandon();
      throw failure;
    }
  }

  private void abandon() {
    abandoned = true;
    // The thaw comes first, because a server that waits for it cannot die. It fails if not frozen.
    root.run("fsfreeze", "--unfreeze", beneath.resolve(backing.workplace));
    mount.ifPresent(this::kill);
  }

  private void kill(Mount stuck) {
    // The test has failed already, and the report of this crash must not fail the next one.
    stuck.allowWarning("");
    ProcessHandle.of(stuck.serverPid()).ifPresent(ProcessHandle::destroyForcibly);
    stuck.awaitServerExit();
    root.run("umount", "--lazy", "--no-canonicalize", top);
  }
}
