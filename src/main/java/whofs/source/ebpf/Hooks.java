package whofs.source.ebpf;

import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Objects;
import java.util.function.Function;
import java.util.function.Predicate;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import whofs.event.Operation;

/** Which of the kernel's functions each program is attached to. */
final class Hooks {
  /** How many copies of each per-filesystem program the BPF object has. */
  private static final int SLOTS = 10;

  private static final int ANY_POSITION = -1;

  /** The programs that have a NAME_timer. The others with a duration have a NAME_start. */
  private static final Pattern TIMED =
      Pattern.compile(
          "(sync|(splice_)?(read|write)|copy)\\d+|truncate|(sym|un)?link|(mk|rm|read)dir|mknod|create.*|(set|remove)(xattr|_acl)|file_flags|missing_name|sync_all|device_control");

  /** Stands for the type of filesystem of a block device that is read or written raw. */
  static final String RAW_DEVICE = "bdev";

  /**
   * One eBPF program, and the kernel function to attach it to.
   *
   * @param functions the function's names in different kernel versions
   * @param position the index of the argument that must point to {@code struct}
   * @param reports what is missed without the hook, for the warning; empty if a kernel that lacks
   *     the function does not need the hook
   */
  record Hook(String program, List<String> functions, int position, String struct, String reports) {
    boolean isChecked() {
      return position != ANY_POSITION;
    }

    /** This hook, with the one name that its function has in this kernel. */
    Hook at(String function) {
      return new Hook(program, List.of(function), position, struct, reports);
    }

    /** The program's name without the number of its slot. */
    String family() {
      return program.replaceFirst("\\d+$", "");
    }

    /** Whether this hook, which has been loaded, does the job of another. */
    boolean isFormOf(Hook other) {
      return other.functions.containsAll(functions) && other.isChecked() == isChecked();
    }
  }

  /**
   * A filesystem's file_operations. Each string lists the names that the function has had in
   * different kernel versions, separated by spaces. A comma separates functions that are all
   * needed.
   */
  private record Methods(
      String read, String write, String sync, String copy, String spliceRead, String spliceWrite) {
    Methods(String read, String write, String sync, String copy) {
      this(read, write, sync, copy, "filemap_splice_read", "");
    }

    /** For a filesystem whose reads and writes are PREFIX_read_iter and PREFIX_write_iter. */
    static Methods of(String prefix, String sync, String copy) {
      return new Methods(prefix + "_read_iter", prefix + "_write_iter", sync, copy);
    }
  }

  private Hooks() {}

  static boolean knows(String filesystemType) {
    return methodsOf(filesystemType) != null;
  }

  /** Whether the hooks chosen for {@code types} also cover the filesystem type {@code other}. */
  static boolean cover(Collection<String> types, String other) {
    Methods methods = methodsOf(other);
    return methods != null && types.stream().map(Hooks::methodsOf).anyMatch(methods::equals);
  }

  /** Returns the hooks that these filesystem types and the wanted operations need. */
  static List<Hook> choose(Collection<String> types, Predicate<Operation> wanted) {
    String opens = "opens and new files";
    String attributes = "truncations and changes of attributes";
    List<Hook> hooks =
        new ArrayList<>(
            List.of(
                hook("registration", "security_path_notify", 0, "path", "anything"),
                hook("permission", "inode_permission", 1, "inode", "refused opens"),
                hook("open", "do_filp_open do_file_open", 2, "open_flags", opens),
                hook("open_start", "do_filp_open do_file_open", 2, "open_flags", opens),
                hook("failed_open", "path_openat", 1, "open_flags", "failed opens"),
                hook("truncate", "vfs_truncate", 0, "path", "refused truncations"),
                hook("setattr", "notify_change", 1, "dentry", attributes),
                hook("setattr_start", "notify_change", 1, "dentry", attributes),
                hook("rename", "vfs_rename", 0, "renamedata", "renames"),
                hook("rename_start", "vfs_rename", 0, "renamedata", "renames"),
                hook("link", "vfs_link", 3, "dentry", "new hard links"),
                hook("mkdir", "vfs_mkdir", 2, "dentry", "new directories"),
                hook("mknod", "vfs_mknod", 2, "dentry", "new FIFOs, sockets and devices"),
                hook("create", "vfs_create", 2, "dentry", "files made by mknod"),
                hook("create_without_directory", "vfs_create", 1, "dentry", "files made by mknod"),
                hook("symlink", "vfs_symlink", 2, "dentry", "new symlinks"),
                hook("unlink", "vfs_unlink", 2, "dentry", "deletions"),
                hook("rmdir", "vfs_rmdir", 2, "dentry", "deletions of directories")));
    for (Operation op : Operation.values()) {
      if (wanted.test(op)) {
        hooks.addAll(onlyFor(op));
      }
    }
    List<Methods> methods = types.stream().map(Hooks::methodsOf).filter(Objects::nonNull).toList();
    if (wanted.test(Operation.READ)) {
      addSlots(hooks, "read", methods, Methods::read, "reads");
      addSlots(hooks, "splice_read", methods, Methods::spliceRead, "");
    }
    if (wanted.test(Operation.WRITE)) {
      addSlots(hooks, "write", methods, Methods::write, "writes");
      addSlots(hooks, "splice_write", methods, Methods::spliceWrite, "");
    }
    if (wanted.test(Operation.FSYNC) || wanted.test(Operation.FSYNCDIR)) {
      addSlots(hooks, "sync", methods, Methods::sync, "syncs");
    }
    if (wanted.test(Operation.READ) || wanted.test(Operation.WRITE)) {
      addSlots(hooks, "copy", methods, Methods::copy, "");
      String copies = "copies that a server makes";
      hooks.add(hook("copy_range_start", "vfs_copy_file_range", 0, "file", copies));
      hooks.add(hook("copy_range", "vfs_copy_file_range", 0, "file", copies));
      // __iomap_dio_rw() has seven arguments. Before Linux 6.6 no program can attach to a function
      // with more than six, so this hook is then reported as missing.
      hooks.add(
          hook("direct_start", "__iomap_dio_rw", 0, "kiocb", "the sizes of asynchronous O_DIRECT"));
    }
    return hooks;
  }

  /**
   * Returns the hooks for sums. Opens are left out, since a whole machine has too many to send a
   * record of each. So are rare calls, since each hook delays the start.
   */
  static List<Hook> ofSums(Collection<String> types, Predicate<Operation> wanted) {
    List<Hook> hooks = choose(types, wanted);
    hooks.removeIf(
        hook ->
            hook.program()
                .matches(
                    "permission|open(_start)?|failed_open|truncate|(sym)?link|mknod|create.*"));
    hooks.add(hook("sync_all", "sync_inodes_sb", 0, "super_block", "syncs of whole filesystems"));
    hooks.add(hook("statfs", "security_sb_statfs", 0, "dentry", "calls of statfs"));
    hooks.add(hook("device_control", "blkdev_ioctl", 0, "file", "commands to a disk"));
    return hooks;
  }

  /** Returns the hooks that time the calls of these, at the entries of the same functions. */
  static List<Hook> timersOf(List<Hook> hooks) {
    return hooks.stream()
        .filter(hook -> TIMED.matcher(hook.program()).matches())
        .map(
            hook ->
                new Hook(
                    hook.program().replaceFirst("\\d*$", "_timer$0"),
                    hook.functions(),
                    hook.position(),
                    hook.struct(),
                    hook.reports()))
        .toList();
  }

  /** The tracepoints that tell of each process. */
  static List<Hook> ofProcesses() {
    String reports = "the command lines and parents of brief processes";
    return List.of(
        hook("forked", "sched_process_fork", ANY_POSITION, "", reports),
        hook("executed", "sched_process_exec", ANY_POSITION, "", reports),
        hook("exited", "sched_process_exit", ANY_POSITION, "", reports));
  }

  /** The hooks on pipes and Unix sockets. Since Linux 6.15 a FIFO's calls end in a pipe's. */
  static List<Hook> ofMessages() {
    String pipes = "who sends through a pipe";
    String streams = "who sends through a stream socket";
    String datagrams = "who sends a datagram";
    return List.of(
        hook("pipe_read", "anon_pipe_read pipe_read", 0, "kiocb", pipes),
        hook("pipe_write", "anon_pipe_write pipe_write", 0, "kiocb", pipes),
        hook("pipe_write_end", "anon_pipe_write pipe_write", 0, "kiocb", pipes),
        hook("pipe_splice", "do_splice", 2, "file", "who splices into a pipe"),
        hook("stream", "unix_stream_sendmsg", 1, "msghdr", streams),
        hook("stream_end", "unix_stream_sendmsg", 1, "msghdr", streams),
        hook("datagram_start", "unix_dgram_sendmsg", 1, "msghdr", datagrams),
        hook("datagram_end", "unix_dgram_sendmsg", 1, "msghdr", datagrams),
        hook("datagram", "security_unix_may_send", 1, "socket", datagrams));
  }

  /**
   * The hooks that serve one operation alone. Before Linux 6.2, an ACL goes the way of any
   * attribute.
   */
  private static List<Hook> onlyFor(Operation op) {
    return switch (op) {
      case WRITE ->
          List.of(hook("store", "fault_dirty_shared_page", 0, "vm_fault", "stores to mappings"));
      case GETATTR ->
          List.of(hook("missing_name", "path_lookupat", 0, "nameidata", "missing names"));
      case RELEASE -> List.of(hook("release", "locks_remove_file", 0, "file", "closes"));
      case READDIR -> List.of(hook("readdir", "iterate_dir", 0, "file", "listings"));
      case FALLOCATE ->
          List.of(
              hook("fallocate", "vfs_fallocate", 0, "file", "fallocate"),
              hook("fallocate_start", "vfs_fallocate", 0, "file", "fallocate"));
      case SETATTR -> List.of(hook("file_flags", "vfs_fileattr_set", 1, "dentry", "chattr"));
      case SETXATTR ->
          List.of(
              hook("setxattr", "vfs_setxattr", 1, "dentry", "new extended attributes"),
              hook("set_acl", "vfs_set_acl", 1, "dentry", ""));
      case REMOVEXATTR ->
          List.of(
              hook("removexattr", "vfs_removexattr", 1, "dentry", "removed extended attributes"),
              hook("remove_acl", "vfs_remove_acl", 1, "dentry", ""));
      default -> List.of();
    };
  }

  /**
   * Adds a hook for each distinct function, using the programs read0, read1 and so on. A program
   * beyond the last slot does not exist, and is reported like any hook that cannot be attached.
   */
  private static void addSlots(
      List<Hook> hooks,
      String program,
      List<Methods> methods,
      Function<Methods, String> method,
      String reports) {
    List<String> functions =
        methods.stream()
            .map(method)
            .flatMap(both -> Stream.of(both.split(",", -1)))
            .filter(names -> !names.isEmpty())
            .distinct()
            .toList();
    for (int i = 0; i < functions.size(); i++) {
      hooks.add(
          hook(
              program + i,
              functions.get(i),
              ANY_POSITION,
              "",
              reports.isEmpty() && i < SLOTS
                  ? ""
                  : (reports.isEmpty() ? "transfers" : reports)
                      + " by "
                      + functions.get(i).replace(" ", " or ")));
    }
  }

  private static Hook hook(
      String program, String functions, int position, String struct, String reports) {
    return new Hook(program, List.of(functions.split(" ", -1)), position, struct, reports);
  }

  private static @Nullable Methods methodsOf(String type) {
    return switch (type.replaceFirst("\\..*", "")) {
      case "ext2", "ext3", "ext4" -> Methods.of("ext4_file", "ext4_sync_file", "");
      case "xfs" -> Methods.of("xfs_file", "xfs_file_fsync,xfs_dir_fsync", "xfs_file_remap_range");
      case "btrfs" -> Methods.of("btrfs_file", "btrfs_sync_file", "btrfs_remap_file_range");
      case "tmpfs", "devtmpfs" ->
          new Methods(
              "shmem_file_read_iter",
              "shmem_file_write_iter generic_file_write_iter",
              "noop_fsync",
              "",
              "shmem_file_splice_read",
              "");
      case "overlay" ->
          new Methods(
              "ovl_read_iter",
              "ovl_write_iter",
              "ovl_fsync,ovl_dir_fsync",
              "ovl_copy_file_range,ovl_remap_file_range",
              "ovl_splice_read",
              "ovl_splice_write");
      case "nfs", "nfs4" ->
          new Methods(
              "nfs_file_read",
              "nfs_file_write",
              "nfs_file_fsync,nfs_fsync_dir",
              "nfs42_remap_file_range");
      case "cifs", "smb3" ->
          new Methods(
              "cifs_strict_readv,cifs_loose_read_iter,cifs_direct_readv netfs_unbuffered_read_iter",
              "cifs_strict_writev,cifs_file_write_iter,cifs_direct_writev netfs_file_write_iter",
              "cifs_strict_fsync,cifs_fsync,cifs_dir_fsync",
              "cifs_remap_file_range");
      case "9p" ->
          new Methods(
              "v9fs_file_read_iter,generic_file_read_iter",
              "v9fs_file_write_iter,generic_file_write_iter",
              "v9fs_file_fsync,v9fs_file_fsync_dotl",
              "");
      case "zfs" ->
          new Methods("zpl_iter_read", "zpl_iter_write", "zpl_fsync", "zpl_remap_file_range");
      case "fuse", "fuseblk", "virtiofs" ->
          Methods.of("fuse_file", "fuse_fsync,fuse_dir_fsync", "");
      case "f2fs" -> Methods.of("f2fs_file", "f2fs_sync_file", "");
      case "ceph" -> Methods.of("ceph", "ceph_fsync", "");
      case "bcachefs" -> Methods.of("bch2", "bch2_fsync", "bch2_remap_file_range");
      case "ntfs3" -> Methods.of("ntfs_file", "ntfs_file_fsync generic_file_fsync", "");
      case "gfs2" -> Methods.of("gfs2_file", "gfs2_fsync", "");
      case "ocfs2" -> Methods.of("ocfs2_file", "ocfs2_sync_file", "ocfs2_remap_file_range");
      case "exfat" ->
          new Methods(
              "exfat_file_read_iter generic_file_read_iter",
              "exfat_file_write_iter generic_file_write_iter",
              "exfat_file_fsync",
              "");
      case RAW_DEVICE -> Methods.of("blkdev", "blkdev_fsync", "");
      case "ramfs" -> Methods.of("generic_file", "noop_fsync", "");
      case "vfat" -> Methods.of("generic_file", "fat_file_fsync", "");
      default -> null;
    };
  }
}
