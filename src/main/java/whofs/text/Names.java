package whofs.text;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.ByteArrayOutputStream;
import java.nio.ByteBuffer;
import java.nio.CharBuffer;
import java.nio.charset.CharsetDecoder;

/**
 * Carries the kernel's byte strings in Java strings without loss. UTF-8 is decoded as usual, and
 * each byte that is not UTF-8 becomes a lone surrogate, U+DC80 to U+DCFF, which no UTF-8 decodes
 * to.
 */
public final class Names {
  private static final int RAW_BYTE_BASE = 0xDC00;

  private Names() {}

  public static String decode(byte[] bytes) {
    return decode(bytes, 0, bytes.length);
  }

  public static String decode(byte[] bytes, int offset, int length) {
    for (int i = offset; i < offset + length; i++) {
      if (bytes[i] < 0) {
        return decodeBeyondAscii(ByteBuffer.wrap(bytes, offset, length));
      }
    }
    return new String(bytes, offset, length, ISO_8859_1);
  }

  private static String decodeBeyondAscii(ByteBuffer in) {
    CharsetDecoder decoder = UTF_8.newDecoder();
    CharBuffer out = CharBuffer.allocate(in.remaining());
    while (decoder.decode(in, out, true).isError()) {
      out.put((char) (RAW_BYTE_BASE + (in.get() & 0xFF)));
    }
    return out.flip().toString();
  }

  public static byte[] encode(String name) {
    if (isUtf8(name)) {
      return name.getBytes(UTF_8);
    }
    ByteArrayOutputStream out = new ByteArrayOutputStream();
    name.codePoints()
        .forEach(
            c -> {
              if (isRawByte(c)) {
                out.write(c);
              } else {
                out.writeBytes(Character.toString(c).getBytes(UTF_8));
              }
            });
    return out.toByteArray();
  }

  /** Whether the name's bytes are all valid UTF-8. */
  public static boolean isUtf8(String name) {
    for (int i = 0; i < name.length(); i++) {
      if (isRawByte(name.charAt(i)) && (i == 0 || !Character.isHighSurrogate(name.charAt(i - 1)))) {
        return false;
      }
    }
    return true;
  }

  /** Whether a code point stands for a byte that is not UTF-8. Its low eight bits are that byte. */
  public static boolean isRawByte(int codePoint) {
    return codePoint >= RAW_BYTE_BASE + 0x80 && codePoint <= RAW_BYTE_BASE + 0xFF;
  }
}
