package whofs.linux;

/**
 * The kernel's list of FUSE connections, the fusectl filesystem. The list includes the connections
 * of detached mounts.
 */
public final class FuseConnections {
  private static final String TYPE = "fusectl";

  private FuseConnections() {}

  /**
   * Aborts the connection of the mount with this device number, which fails every waiting and later
   * request. Does nothing if there is no such connection, or if the connection does not belong to
   * the uid {@code owner}.
   */
  public static void abort(long device, long owner) throws ErrnoException {
    try (Fd connections = open()) {
      abort(connections, Stat.deviceForKernel(device) + "/abort", owner);
    }
  }

  private static void abort(Fd connections, String file, long owner) throws ErrnoException {
    try (Fd located = connections.open(file, Flags.O_PATH)) {
      if (located.stat().uid() == owner) {
        try (Fd abort = located.reopen(Flags.O_WRONLY)) {
          Io.writeText(abort, "1");
        }
      }
    } catch (ErrnoException e) {
      if (!e.isMissing()) {
        throw e;
      }
    }
  }

  /** Opens the root of a visible, writable fusectl mount, or else of a new detached mount. */
  private static Fd open() throws ErrnoException {
    MountTable table = MountTable.own();
    for (MountTable.Mount mount : table.mounts()) {
      if (mount.type().equals(TYPE)
          && mount.root().equals("/")
          && !mount.options().contains("ro")
          && table.shows(mount)) {
        return Fd.CWD.open(mount.point(), Flags.O_PATH);
      }
    }
    return Mounts.privateInstance(TYPE);
  }
}
