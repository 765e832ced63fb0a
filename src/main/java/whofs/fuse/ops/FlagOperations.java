package whofs.fuse.ops;

import whofs.backing.Impersonator.Rights;
import whofs.event.Operation;
import whofs.fuse.nodes.Handle;
import whofs.fuse.nodes.Locator;
import whofs.fuse.wire.Device;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Io;
import whofs.linux.Memory;

/**
 * The ioctls of chattr and lsattr. Any other could carry pointers or descriptors, which mean
 * nothing here.
 */
public final class FlagOperations {
  private static final int FS_IOC_GETFLAGS = 0x80086601;
  private static final int FS_IOC_SETFLAGS = 0x40086602;
  private static final int FS_IOC_GETVERSION = 0x80087601;
  private static final int FS_IOC_FSGETXATTR = 0x801C581F;
  private static final int FS_IOC_FSSETXATTR = 0x401C5820;

  private final Locator locator;
  private final Device device;

  FlagOperations(Locator locator, Device device) {
    this.locator = locator;
    this.device = device;
  }

  /** The size of {@code data} is that of the answer, which the real call may not fill. */
  public Outcome control(Call call, Handle handle, int command, Buffer data) throws ErrnoException {
    Fd file = handle.file().fd();
    switch (command) {
      case FS_IOC_GETFLAGS, FS_IOC_GETVERSION, FS_IOC_FSGETXATTR -> {
        call.describe(Operation.GETATTR, locator.pathOf(handle));
        Memory.clear(data.address(), data.size());
        call.actor().query(Rights.OWN, () -> Io.control(file, command, data.address()));
      }
      case FS_IOC_SETFLAGS, FS_IOC_FSSETXATTR -> {
        call.describe(Operation.SETATTR, locator.pathOf(handle));
        call.change(Rights.OWN_WITH_GROUPS, file, () -> Io.control(file, command, data.address()));
        device.expireAttributes(handle.node().id());
      }
      default -> throw new ErrnoException(Errno.ENOTTY);
    }
    return Outcome.DONE;
  }
}
