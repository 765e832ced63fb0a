package whofs.source.ebpf;

import static whofs.text.Escapes.escape;

import java.io.File;
import java.io.IOException;
import java.util.List;
import whofs.linux.ErrnoException;
import whofs.linux.MountTable;
import whofs.linux.NativeFunction;
import whofs.linux.Posix;
import whofs.linux.ProcessEvents;
import whofs.source.WatchTarget;

/** Says why eBPF cannot be used, as far as that is known without loading a program. */
public final class EbpfSupport {
  private static final String TYPES_FILE = "/sys/kernel/btf/vmlinux";

  private EbpfSupport() {}

  /**
   * Fails if a path leads to a filesystem whose reads and writes eBPF cannot see. fanotify is then
   * the better source.
   */
  public static void requireHooksFor(List<String> paths) throws IOException {
    MountTable table = MountTable.own();
    for (String path : paths) {
      MountTable.Mount mount = table.containing(WatchTarget.resolve(path).realPath());
      if (mount == null || !Hooks.knows(mount.type())) {
        throw new Unavailable("it has no hooks for the filesystem of " + escape(path));
      }
    }
  }

  static void require() throws Unavailable, ErrnoException {
    if (!Probes.isBuilt()) {
      throw new Unavailable("this whofs was built without clang and libbpf-dev");
    }
    if (!Posix.isRoot()) {
      throw new Unavailable("it needs root");
    }
    if (!ProcessEvents.isInFirstPidNamespace()) {
      throw new Unavailable("this is a container, whose pids are not the kernel's");
    }
    if (!new File(TYPES_FILE).exists()) {
      throw new Unavailable("the kernel has no BTF at " + TYPES_FILE);
    }
    if (!NativeFunction.isInstalled(Libbpf.LIBRARY)) {
      throw new Unavailable("libbpf is not installed (apt install libbpf1)");
    }
  }
}
