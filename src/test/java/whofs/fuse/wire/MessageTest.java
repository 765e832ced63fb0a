package whofs.fuse.wire;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.List;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;
import net.jqwik.api.constraints.IntRange;
import net.jqwik.api.constraints.Size;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import whofs.linux.LockRange;
import whofs.linux.Memory;
import whofs.text.Names;

/** Requests are laid out here as linux/fuse.h declares them, field by field. */
class MessageTest {
  private static final int FORGET = 2;
  private static final int MKNOD = 8;
  private static final int MKDIR = 9;
  private static final int RENAME = 12;
  private static final int LINK = 13;
  private static final int WRITE = 16;
  private static final int READDIR = 28;
  private static final int SETLK = 32;
  private static final int SETLKW = 33;
  private static final int CREATE = 35;
  private static final int INTERRUPT = 36;
  private static final int BATCH_FORGET = 42;
  private static final int RENAME2 = 45;
  private static final int LSEEK = 46;

  @Property(seed = "1")
  void headerKeepsEveryField(
      @ForAll long unique, @ForAll long node, @ForAll int uid, @ForAll int gid, @ForAll int tid) {
    ByteBuffer bytes =
        buffer()
            .putInt(0)
            .putInt(WRITE)
            .putLong(unique)
            .putLong(node)
            .putInt(uid)
            .putInt(gid)
            .putInt(tid)
            .putInt(0);
    try (Message message = load(bytes)) {
      assertThat(message.header())
          .isEqualTo(new Header(Opcode.WRITE, unique, node, node, uid, gid, tid));
      assertThat(message.length()).isEqualTo(40);
    }
  }

  @Property(seed = "1")
  void unknownOpcodeIsUnsupported(@ForAll @IntRange(min = 54) int number) {
    try (Message high = load(request(number));
        Message negative = load(request(-number))) {
      assertThat(high.header().opcode()).isEqualTo(Opcode.UNSUPPORTED);
      assertThat(negative.header().opcode()).isEqualTo(Opcode.UNSUPPORTED);
    }
  }

  @Test
  void hidingNodesChangesNothingElse() {
    for (int opcode : new int[] {RENAME, LINK}) {
      try (Message message = load(request(opcode).putLong(99).put(name("a")))) {
        Header before = message.header();
        message.hideNodes();

        assertThat(List.of(before.nodeId(), before.secondNodeId())).containsExactly(7L, 99L);
        assertThat(message.header()).isEqualTo(new Header(before.opcode(), 6, 1, 1, 10, 20, 30));
        assertThat(Memory.getString(message.address() + 48)).isEqualTo("a");
      }
    }
  }

  @ParameterizedTest
  @CsvSource({"a,LOOKUP", ".,LOOKUP_SELF", "..,LOOKUP_PARENT", "...,LOOKUP", ".a,LOOKUP"})
  void lookupsOfTheDotsAreToldApart(String name, Opcode opcode) {
    try (Message message = load(request(1).put(name(name)))) {
      assertThat(message.header().opcode()).isEqualTo(opcode);
    }
  }

  @Test
  void hidingNodesLeavesAHandleAlone() {
    try (Message message = load(request(LSEEK).putLong(5).putLong(1L << 40).putInt(3).putInt(0))) {
      message.hideNodes();

      assertThat(message.seek()).isEqualTo(new Message.Seek(5, 1L << 40, 3));
    }
  }

  @Property(seed = "1")
  void renameKeepsEveryByteOfBothNames(
      @ForAll("names") byte[] from, @ForAll("names") byte[] to, @ForAll int flags) {
    ByteBuffer bytes = request(RENAME2).putLong(8).putInt(flags).putInt(0);
    try (Message message = load(bytes.put(from).put((byte) 0).put(to).put((byte) 0))) {
      Message.Rename rename = message.rename();

      assertThat(Names.encode(rename.oldName())).isEqualTo(from);
      assertThat(Names.encode(rename.newName())).isEqualTo(to);
      assertThat(rename.flags()).isEqualTo(flags);
      assertThat(message.header().secondNodeId()).isEqualTo(8);
    }
  }

  @Provide
  Arbitrary<byte[]> names() {
    return Arbitraries.bytes()
        .filter(each -> each != 0 && each != '/')
        .array(byte[].class)
        .ofMinSize(1)
        .ofMaxSize(255);
  }

  @Property(seed = "1")
  void batchGivesEachForget(@ForAll @Size(max = 50) List<Long> nodes) {
    ByteBuffer bytes = request(BATCH_FORGET).putInt(nodes.size()).putInt(0);
    nodes.forEach(node -> bytes.putLong(node).putLong(~node));
    try (Message message = load(bytes)) {
      assertThat(message.forgets())
          .isEqualTo(nodes.stream().map(node -> new Message.Forget(node, ~node)).toList());
    }
  }

  @Test
  void singleForgetIsAboutTheHeadersNode() {
    try (Message message = load(request(FORGET).putLong(3))) {
      assertThat(message.forgets()).containsExactly(new Message.Forget(7, 3));
    }
  }

  @Test
  void umaskIsFoundInEachLayout() {
    try (Message mkdir = load(request(MKDIR).putInt(0777).putInt(022).put(name("abcd")));
        Message mknod = load(request(MKNOD).putInt(0666).putInt(259).putInt(027).putInt(0));
        Message create = load(request(CREATE).putInt(2).putInt(0666).putInt(077).putInt(0))) {
      assertThat(List.of(mkdir.umask(), mknod.umask(), create.umask()))
          .containsExactly(022, 027, 077);
    }
  }

  @ParameterizedTest
  @CsvSource({"0,false,true", "1,true,true", "2,false,false", "6,false,false"})
  void ioFlagsAreToldApart(int flags, boolean mapped, boolean cached) {
    try (Message message = load(request(WRITE).putLong(-1).putLong(-1).putInt(-1).putInt(flags))) {
      assertThat(message.isMappedWrite()).isEqualTo(mapped);
      assertThat(message.isCachedRead()).isEqualTo(cached);
    }
  }

  @Test
  void listingHasItsSizeAndInterruptItsRequest() {
    try (Message listing = load(request(READDIR).putLong(5).putLong(9).putInt(4096));
        Message interrupt = load(request(INTERRUPT).putLong(1234))) {
      assertThat(listing.readSize()).isEqualTo(4096);
      assertThat(interrupt.interrupted()).isEqualTo(1234);
    }
  }

  @Property(seed = "1")
  void lockKeepsEveryField(
      @ForAll long handle,
      @ForAll long owner,
      @ForAll long first,
      @ForAll long last,
      @ForAll int pid,
      @ForAll boolean isFlock,
      @ForAll boolean waits) {
    ByteBuffer bytes =
        request(waits ? SETLKW : SETLK).putLong(handle).putLong(owner).putLong(first).putLong(last);

    try (Message message = load(bytes.putInt(1).putInt(pid).putInt(isFlock ? 1 : 0).putInt(0))) {
      assertThat(message.lock())
          .isEqualTo(
              new LockRequest(handle, owner, pid, new LockRange(1, first, last), isFlock, waits));
    }
  }

  private static ByteBuffer buffer() {
    return ByteBuffer.allocate(2048).order(ByteOrder.LITTLE_ENDIAN);
  }

  private static ByteBuffer request(int opcode) {
    return buffer()
        .putInt(0)
        .putInt(opcode)
        .putLong(6)
        .putLong(7)
        .putInt(10)
        .putInt(20)
        .putInt(30)
        .putInt(0);
  }

  private static byte[] name(String text) {
    return Names.encode(text + "\0");
  }

  private static Message load(ByteBuffer bytes) {
    Message message = new Message();
    bytes.putInt(0, bytes.position());
    Memory.putBytes(message.address(), bytes.array(), 0, bytes.position());
    return message;
  }
}
