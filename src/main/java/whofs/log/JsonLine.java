package whofs.log;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonFactoryBuilder;
import com.fasterxml.jackson.core.JsonGenerator;
import com.fasterxml.jackson.core.SerializableString;
import com.fasterxml.jackson.core.io.CharacterEscapes;
import com.fasterxml.jackson.core.io.SerializedString;
import java.io.CharArrayWriter;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.Base64;
import java.util.HexFormat;
import java.util.List;
import org.jspecify.annotations.Nullable;
import whofs.event.Event;
import whofs.text.Escapes;
import whofs.text.Names;

/**
 * Builds one-line JSON objects that are safe to print on a terminal. A field whose value is null or
 * {@link Event#UNKNOWN} is left out.
 */
public final class JsonLine {
  private static final JsonFactory FACTORY =
      new JsonFactoryBuilder()
          .characterEscapes(new ControlEscapes())
          .rootValueSeparator("")
          .build();

  private final CharArrayWriter text = new CharArrayWriter();
  private final JsonGenerator generator;

  /** Writes the fields of one object. */
  public interface Fields {
    void write(JsonLine object) throws IOException;
  }

  public JsonLine() {
    try {
      generator = FACTORY.createGenerator(text);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  public String object(Fields fields) {
    try {
      text.reset();
      nested(fields);
      generator.flush();
      return text.toString();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** Bytes that are not UTF-8 show as U+FFFD, and the exact bytes follow in FIELD_base64. */
  public void string(String field, @Nullable String value) throws IOException {
    if (value == null) {
      return;
    }
    if (Names.isUtf8(value)) {
      generator.writeStringField(field, value);
      return;
    }
    generator.writeStringField(field, readable(value));
    generator.writeStringField(
        field + "_base64", Base64.getEncoder().encodeToString(Names.encode(value)));
  }

  public void number(String field, long value) throws IOException {
    if (value != Event.UNKNOWN) {
      generator.writeNumberField(field, value);
    }
  }

  public void bool(String field, boolean value) throws IOException {
    generator.writeBooleanField(field, value);
  }

  /** Writes the field only if it is true. */
  public void flag(String field, boolean value) throws IOException {
    if (value) {
      bool(field, true);
    }
  }

  public void object(String field, Fields fields) throws IOException {
    generator.writeFieldName(field);
    nested(fields);
  }

  public void objects(String field, Iterable<? extends Fields> elements) throws IOException {
    generator.writeArrayFieldStart(field);
    for (Fields element : elements) {
      nested(element);
    }
    generator.writeEndArray();
  }

  /** Writes an array of names. A byte that is not UTF-8 becomes U+FFFD. */
  public void strings(String field, List<String> values) throws IOException {
    generator.writeFieldName(field);
    generator.writeArray(
        values.stream().map(JsonLine::readable).toArray(String[]::new), 0, values.size());
  }

  private static String readable(String value) {
    StringBuilder readable = new StringBuilder();
    value.codePoints().forEach(c -> readable.appendCodePoint(Names.isRawByte(c) ? 0xFFFD : c));
    return readable.toString();
  }

  public void numbers(String field, long[] values) throws IOException {
    generator.writeFieldName(field);
    generator.writeArray(values, 0, values.length);
  }

  /** Adds the fields of an object that {@link #object} built earlier, after at least one other. */
  void splice(String object) throws IOException {
    if (object.length() > "{}".length()) {
      generator.writeRaw(',');
      generator.writeRaw(object, 1, object.length() - 2);
    }
  }

  private void nested(Fields fields) throws IOException {
    generator.writeStartObject();
    fields.write(this);
    generator.writeEndObject();
  }

  /**
   * Escapes DEL, the C1 controls and the bidirectional overrides, which plain JSON leaves as they
   * are.
   */
  private static final class ControlEscapes extends CharacterEscapes {
    private static final long serialVersionUID = 1L;

    private final int[] ascii = standardAsciiEscapesForJSON();

    ControlEscapes() {
      ascii[0x7F] = ESCAPE_STANDARD;
    }

    @Override
    public int[] getEscapeCodesForAscii() {
      return ascii;
    }

    @Override
    public @Nullable SerializableString getEscapeSequence(int c) {
      return Escapes.isControl(c)
          ? new SerializedString("\\u" + HexFormat.of().toHexDigits((char) c))
          : null;
    }
  }
}
