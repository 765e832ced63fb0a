package whofs.fuse.ops;

import whofs.backing.Impersonator.Rights;
import whofs.event.Operation;
import whofs.fuse.nodes.Handle;
import whofs.fuse.nodes.Locator;
import whofs.fuse.request.Call;
import whofs.fuse.request.Outcome;
import whofs.fuse.wire.Device;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Io;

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
  private static final int FSXATTR_SIZE = 28;

  private final Locator locator;
  private final Device device;

  FlagOperations(Locator locator, Device device) {
    this.locator = locator;
    this.device = device;
  }

  /**
   * {@code argument} is the address of the bytes that the caller sent, if the command takes any.
   */
  public Outcome control(Call call, Handle handle, int command, long argument)
      throws ErrnoException {
    return switch (command) {
      case FS_IOC_GETFLAGS, FS_IOC_GETVERSION -> get(call, handle, command, Integer.BYTES);
      case FS_IOC_FSGETXATTR -> get(call, handle, command, FSXATTR_SIZE);
      case FS_IOC_SETFLAGS, FS_IOC_FSSETXATTR -> set(call, handle, command, argument);
      default -> throw new ErrnoException(Errno.ENOTTY);
    };
  }

  /**
   * {@code size} is how many bytes filesystems store. The command's own number does not tell: two
   * of them declare a long and store an int, and their callers pass room for an int only.
   */
  private Outcome get(Call call, Handle handle, int command, int size) throws ErrnoException {
    call.describe(Operation.GETATTR, locator.pathOf(handle));
    return new Outcome.IoctlOutput(
        call.actor().query(Rights.OWN, () -> Io.query(handle.file().fd(), command, size)));
  }

  private Outcome set(Call call, Handle handle, int command, long argument) throws ErrnoException {
    Fd file = handle.file().fd();
    call.describe(Operation.SETATTR, locator.pathOf(handle));
    call.change(Rights.OWN_WITH_GROUPS, file, () -> Io.control(file, command, argument));
    device.expireAttributes(handle.node().id());
    return new Outcome.IoctlOutput(new byte[0]);
  }
}
