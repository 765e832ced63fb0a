package whofs.it.guest;

import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;

/** The kernel's NFS server on the loopback address, and clients of it. A guest has room for one. */
final class NfsServer implements AutoCloseable {
  /** Version 4 alone needs no rpcbind. With no clients to wait for, the grace period is cut. */
  private static final String START =
      """
      modprobe --all nfsd nfsv4
      mount -t nfsd nfsd /proc/fs/nfsd
      mkdir -p /var/lib/nfs/v4recovery
      touch /var/lib/nfs/etab /var/lib/nfs/rmtab
      exportfs -i -o ro,fsid=0,no_subtree_check "127.0.0.1:$1"
      rpc.nfsd --no-nfs-version 3 --host 127.0.0.1 --grace-time 10 --lease-time 10 4
      """;

  /** Options belong to a mount, so each export is made one. */
  private static final String EXPORT =
      """
      mkdir -m 777 "$1"
      mount --bind "$1" "$1"
      exportfs -i -o "rw,async,no_subtree_check,fsid=$3,$4" "127.0.0.1:$1"
      mount -t nfs4 "127.0.0.1:/${1##*/}" "$2"
      """;

  private final Sandbox box;
  private final Shell root;
  private final Path exports;
  private final List<Path> clients = new ArrayList<>();

  /** A directory as the server's disk has it, and as the client has mounted it. */
  record Export(Path onServer, Path onClient) {
    Path onServer(Path pathOnClient) {
      return onServer.resolve(onClient.relativize(pathOnClient));
    }
  }

  NfsServer(Sandbox box, Shell namespace) {
    this.box = box;
    this.root = namespace;
    this.exports = box.directory();
    root.sh(START, exports).ok();
    root.start("rpc.mountd", "--foreground", "--no-nfs-version", "3").awaitErr("starting");
  }

  /** The options are those of exports(5). */
  Export export(String options) {
    int id = clients.size() + 1;
    Export export = new Export(exports.resolve("export" + id), box.directory());
    root.sh(EXPORT, export.onServer(), export.onClient(), id, options).ok();
    clients.add(export.onClient());
    return export;
  }

  /** Clients go first, because one without its server waits for ever. */
  @Override
  public void close() {
    clients.forEach(client -> root.run("umount", client).ok());
    root.sh("rpc.nfsd 0; exportfs -ua; exportfs -f").ok();
  }
}
