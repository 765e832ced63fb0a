package whofs.fuse;

import whofs.linux.Memory;

/** A buffer that holds one request from the kernel: a {@code struct fuse_in_header} and a body. */
final class Message {
  static final int MAX_WRITE = 1 << 20;
  static final int CAPACITY = MAX_WRITE + 4096;

  private static final int OPCODE = 4;
  private static final int UNIQUE = 8;
  private static final int NODEID = 16;
  private static final int UID = 24;
  private static final int GID = 28;
  private static final int PID = 32;
  private static final int BODY = 40;

  private final long address = Memory.allocate(CAPACITY);

  long address() {
    return address;
  }

  int length() {
    return Memory.getInt(address);
  }

  int opcode() {
    return Memory.getInt(address + OPCODE);
  }

  long unique() {
    return Memory.getLong(address + UNIQUE);
  }

  long nodeId() {
    return Memory.getLong(address + NODEID);
  }

  int uid() {
    return Memory.getInt(address + UID);
  }

  int gid() {
    return Memory.getInt(address + GID);
  }

  /** The kernel calls it a pid, but it is a thread id; 0 if no thread is waiting. */
  int tid() {
    return Memory.getInt(address + PID);
  }

  long body() {
    return address + BODY;
  }

  int bodyInt(int offset) {
    return Memory.getInt(body() + offset);
  }

  long bodyLong(int offset) {
    return Memory.getLong(body() + offset);
  }

  void setOpcode(int opcode) {
    Memory.putInt(address + OPCODE, opcode);
  }

  void setNodeId(long nodeId) {
    Memory.putLong(address + NODEID, nodeId);
  }

  void removeFromBody(int offset, int size) {
    int rest = length() - BODY - offset - size;
    Memory.move(body() + offset + size, body() + offset, rest);
    Memory.putInt(address, length() - size);
  }
}
