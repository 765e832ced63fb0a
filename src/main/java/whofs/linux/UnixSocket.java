package whofs.linux;

import java.util.ArrayList;
import java.util.List;
import whofs.text.Names;

/**
 * A Unix socket, as sock_diag(7) describes it. An accepted socket has its listener's file.
 *
 * @param name what it was bound to, which may be relative or out of date
 * @param fileInode the low 32 bits of the inode that it is bound to; 0 if there is none
 * @param peer the inode of the socket that it is connected to, or 0
 */
public record UnixSocket(long inode, String name, long fileDevice, long fileInode, long peer) {
  static final int AF_NETLINK = 16;
  private static final int NETLINK_SOCK_DIAG = 4;
  private static final int SOCK_DIAG_BY_FAMILY = 20;
  private static final int REQUEST_DUMP = 0x301;
  private static final int BUFFER_SIZE = 32 << 10;

  // struct nlmsghdr, and then struct unix_diag_req or struct unix_diag_msg
  private static final int TYPE = 4;
  private static final int FLAGS = 6;
  private static final int PAYLOAD = 16;
  private static final int STATES = PAYLOAD + 4;
  private static final int SHOW = PAYLOAD + 12;
  private static final int REQUEST_SIZE = PAYLOAD + 24;
  private static final int INODE = PAYLOAD + 4;
  private static final int ATTRIBUTES = PAYLOAD + 16;

  private static final int NAME = 0;
  private static final int VFS = 1;
  private static final int PEER = 2;

  /** Lists the sockets of a process's network namespace. Another than this one's needs root. */
  public static List<UnixSocket> listFor(int pid, boolean isOwnNamespace) throws ErrnoException {
    long buffer = Memory.allocate(BUFFER_SIZE);
    try (Fd netlink =
        isOwnNamespace
            ? new Fd(
                Syscall.SOCKET.call(
                    AF_NETLINK, UnixSockets.SOCK_DGRAM | Flags.O_CLOEXEC, NETLINK_SOCK_DIAG))
            : UnixSockets.socketInNamespaceOf(
                pid, AF_NETLINK, UnixSockets.SOCK_DGRAM, NETLINK_SOCK_DIAG)) {
      request(netlink);
      List<UnixSocket> sockets = new ArrayList<>();
      while (true) {
        long end = buffer + Syscall.READ.call(netlink.number(), buffer, BUFFER_SIZE);
        for (long message = buffer; message < end; message += aligned(Memory.getInt(message))) {
          if (Memory.getShort(message + TYPE) == SOCK_DIAG_BY_FAMILY) {
            sockets.add(at(message));
          } else if (Memory.getInt(message + PAYLOAD) < 0) {
            throw new ErrnoException(-Memory.getInt(message + PAYLOAD));
          } else {
            return sockets;
          }
        }
      }
    } finally {
      Memory.free(buffer);
    }
  }

  private static void request(Fd netlink) throws ErrnoException {
    long request = Scratch.zeroedStruct();
    Memory.putInt(request, REQUEST_SIZE);
    Memory.putShort(request + TYPE, SOCK_DIAG_BY_FAMILY);
    Memory.putShort(request + FLAGS, REQUEST_DUMP);
    Memory.putShort(request + PAYLOAD, UnixSockets.AF_UNIX);
    Memory.putInt(request + STATES, -1);
    Memory.putInt(request + SHOW, 1 << NAME | 1 << VFS | 1 << PEER);
    Io.write(netlink, request, REQUEST_SIZE);
  }

  private static UnixSocket at(long message) {
    String name = "";
    long device = 0;
    long file = 0;
    long peer = 0;
    long end = message + Memory.getInt(message);
    for (long attribute = message + ATTRIBUTES;
        attribute < end;
        attribute += aligned(Memory.getShort(attribute))) {
      long value = attribute + Integer.BYTES;
      switch (Memory.getShort(attribute + Short.BYTES)) {
        case NAME ->
            name =
                Names.decode(Memory.getBytes(value, Memory.getShort(attribute) - Integer.BYTES))
                    .split("\0", -1)[0];
        case VFS -> {
          file = Memory.getUnsignedInt(value);
          device = Stat.deviceFromKernel(Memory.getUnsignedInt(value + Integer.BYTES));
        }
        case PEER -> peer = Memory.getUnsignedInt(value);
        default -> {}
      }
    }
    return new UnixSocket(Memory.getUnsignedInt(message + INODE), name, device, file, peer);
  }

  private static long aligned(int length) {
    return (length + 3L) & ~3;
  }
}
