package whofs.linux;

import org.jspecify.annotations.Nullable;

/**
 * Calls statx(2) with an empty request mask, which returns the device and the mount id of any file
 * to anyone. A user's FUSE mount without allow_other refuses any larger mask, even to root ({@code
 * fuse_getattr}).
 */
public final class BareStat {
  private BareStat() {}

  /** Returns the device and the mount id; every other field is 0. Follows a final symlink. */
  public static CachedStat of(String path) throws ErrnoException {
    return of(Fd.CWD, path);
  }

  public static Stat of(Fd file) throws ErrnoException {
    return of(file, "").stat();
  }

  /** Opens the path with O_PATH. Returns null if that fails or the file is on another device. */
  public static @Nullable Fd locateOn(long device, String path) {
    try (Fd found = Fd.CWD.open(path, Flags.O_PATH)) {
      return of(found).device() == device ? found.share() : null;
    } catch (ErrnoException e) {
      return null;
    }
  }

  private static CachedStat of(Fd base, String path) throws ErrnoException {
    int flags = Flags.AT_STATX_DONT_SYNC | Flags.AT_NO_AUTOMOUNT | Flags.AT_EMPTY_PATH;
    long struct = CachedStat.statx(base.number(), path, flags, 0);
    return new CachedStat(
        new Stat(CachedStat.deviceAt(struct + CachedStat.STX_DEV), 0, 0, 0, 0, 0),
        CachedStat.mountIdAt(struct));
  }
}
