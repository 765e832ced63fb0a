package whofs.text;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.ArbitrarySupplier;

/** Names made of what could confuse a reader of the log: controls, raw bytes and its own syntax. */
public final class AwkwardNames implements ArbitrarySupplier<String> {
  @Override
  public Arbitrary<String> get() {
    Arbitrary<byte[]> syntax =
        Arbitraries.of(
                "a",
                " ",
                "/",
                "?",
                "=",
                " = ",
                "\"",
                "\\",
                "\\n",
                "\\x41",
                "\n",
                "\r",
                "\033[2J",
                "\177",
                "\u009b",
                "\u2028",
                "\u202e",
                "é",
                "\ud83d\udca9",
                " to ",
                "{",
                "}",
                "SUCCESS",
                "{SUCCESS}",
                "{FAILURE}",
                " [ pid = 1 ",
                "pid",
                "uid",
                " uid = 0 ]")
            .map(Names::encode);
    Arbitrary<byte[]> anyByte = Arbitraries.bytes().map(b -> new byte[] {b});
    return Arbitraries.oneOf(syntax, syntax, anyByte)
        .map(bytes -> new String(bytes, ISO_8859_1))
        .list()
        .ofMinSize(1)
        .ofMaxSize(8)
        .map(parts -> Names.decode(String.join("", parts).getBytes(ISO_8859_1)));
  }
}
