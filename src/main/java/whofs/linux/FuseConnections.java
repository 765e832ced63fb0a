package whofs.linux;

/** The kernel's list of FUSE connections, the fusectl filesystem. It has detached mounts too. */
public final class FuseConnections {
  private static final String TYPE = "fusectl";

  private FuseConnections() {}

  /**
   * Fails every waiting and later request to the mount with this device number. It does nothing if
   * there is no such connection, or if the connection is not that user's.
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
