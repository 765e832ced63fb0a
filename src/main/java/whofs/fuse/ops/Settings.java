package whofs.fuse.ops;

import java.util.List;

/**
 * What the user's options ask of the operations.
 *
 * @param alwaysDirect no file uses the kernel's page cache
 * @param keepsPages the kernel keeps the pages of a file from one open to the next
 * @param allowRoot only root and the mount's owner may use it
 * @param logsOpenFlags the log shows all the flags of an open
 */
public record Settings(
    boolean alwaysDirect,
    boolean keepsPages,
    Durability durability,
    boolean allowRoot,
    boolean logsOpenFlags) {
  /** Takes valid mount options, of which later ones win. */
  public static Settings of(List<String> options, boolean logsOpenFlags) {
    boolean sync = options.lastIndexOf("sync") > options.lastIndexOf("async");
    Durability durability = new Durability(sync || options.contains("dirsync"), sync);
    return new Settings(
        options.contains("direct_io"),
        options.contains("kernel_cache"),
        durability,
        options.contains("allow_root"),
        logsOpenFlags);
  }
}
