package whofs.it.fuse;

/** A filesystem for a test to work on. Its script mounts it on $1, and may keep files in $2. */
enum Backing {
  EXT4(onLoopDevice("ext4", "$1")),
  XFS(onLoopDevice("xfs", "$1")),
  BTRFS(onLoopDevice("btrfs", "$1")),
  TMPFS("mount -t tmpfs tmpfs $1"),
  SMALL_TMPFS("mount -t tmpfs -o size=33m tmpfs $1"),
  RAMFS("mount -t ramfs ramfs $1"),

  /** The lower layer holds one file with the names twins/a and twins/b. */
  OVERLAY(
      onLoopDevice("ext4", "$2")
          + """
          ; mkdir -p $2/lower/twins $2/upper $2/work
          printf old >$2/lower/twins/a; ln $2/lower/twins/{a,b}
          mount -t overlay -o lowerdir=$2/lower,upperdir=$2/upper,workdir=$2/work,index=off overlay $1
          """),

  /** The same twins, which an index keeps together. The upper layer shows again in upper/. */
  INDEXED_OVERLAY(
      onLoopDevice("ext4", "$2")
          + """
          ; mkdir -p $2/lower/{twins,upper} $2/upper $2/work
          printf old >$2/lower/twins/a; ln $2/lower/twins/{a,b}
          mount -t overlay -o lowerdir=$2/lower,upperdir=$2/upper,workdir=$2/work,index=on overlay $1
          mount --bind $2/upper $1/upper
          """),

  /** Each layer numbers its inodes from the same start. The lower one holds lower/1 to lower/20. */
  OVERLAY_OF_TWO_FILESYSTEMS(
      """
      cd $2; mkdir a b; mount -t tmpfs tmpfs a; mount -t tmpfs tmpfs b
      mkdir a/lower b/upper b/work; for n in {1..20}; do echo lower >a/lower/$n; done
      mount -t overlay -o lowerdir=$2/a,upperdir=$2/b/upper,workdir=$2/b/work,xino=off overlay $1
      """),

  /** A devpts stands for every filesystem that whofs knows nothing about. */
  TMPFS_ABOVE_DEVPTS(
      "mount -t tmpfs tmpfs $1; mkdir $1/pts; mount -t devpts -o newinstance devpts $1/pts"),

  /** Tests work on the ext4, which is mounted below the directory that whofs covers. */
  NESTED_EXT4("mount -t tmpfs tmpfs $1; mkdir $1/disk; " + onLoopDevice("ext4", "$1/disk"), "disk");

  final String script;
  final String workplace;

  Backing(String script) {
    this(script, "");
  }

  Backing(String script, String workplace) {
    this.script = script;
    this.workplace = workplace;
  }

  /** The image is sparse, and the loop device goes when the mount does. */
  private static String onLoopDevice(String type, String point) {
    return "truncate -s 512M $2/image; mkfs.%s -q $2/image; mount -o loop $2/image %s"
        .formatted(type, point);
  }
}
