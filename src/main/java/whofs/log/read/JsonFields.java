package whofs.log.read;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonFactoryBuilder;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Base64;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import whofs.event.Event;
import whofs.text.Names;

/** One JSON object. A field that is asked for and has the wrong type makes the line malformed. */
final class JsonFields {
  private static final JsonFactory FACTORY =
      new JsonFactoryBuilder().disable(JsonFactory.Feature.INTERN_FIELD_NAMES).build();
  private static final String EXACT_BYTES = "_base64";
  private static final int USUAL_CAPACITY = 32;

  private final Map<String, Object> values = new HashMap<>(USUAL_CAPACITY);
  private boolean hasExactBytes;

  private record Elements(List<JsonFields> objects, ByteArrayOutputStream numbers) {}

  private JsonFields() {}

  static JsonFields parse(String text) throws Malformed {
    try (JsonParser parser = FACTORY.createParser(text)) {
      Malformed.unless(parser.nextToken() == JsonToken.START_OBJECT);
      JsonFields fields = read(parser);
      Malformed.unless(parser.nextToken() == null);
      return fields;
    } catch (IOException e) {
      throw new Malformed();
    }
  }

  boolean has(String field) {
    return values.containsKey(field);
  }

  @Nullable String string(String field) throws Malformed {
    String exact = hasExactBytes ? typed(field + EXACT_BYTES, String.class) : null;
    try {
      return exact == null
          ? typed(field, String.class)
          : Names.decode(Base64.getDecoder().decode(exact));
    } catch (IllegalArgumentException e) {
      throw new Malformed();
    }
  }

  String required(String field) throws Malformed {
    return Malformed.ifNull(string(field));
  }

  /**
   * Reads a string that may be given as an array of bytes, as journalctl does for text with a
   * control character.
   */
  String textOrBytes(String field) throws Malformed {
    return values.get(field) instanceof Elements bytes
        ? Names.decode(bytes.numbers().toByteArray())
        : required(field);
  }

  /**
   * Reads a number, or {@link Event#UNKNOWN} if the field is absent. Also accepts "4" and 4.0,
   * which pipelines such as rsyslog's templates make of 4.
   */
  long number(String field) throws Malformed {
    Object value = values.get(field);
    if (value instanceof String digits) {
      int end = digits.length() - (digits.endsWith(".0") ? ".0".length() : 0);
      return new Cursor(digits, 0, end).decimal();
    }
    if (value instanceof Long number && number >= Event.UNKNOWN) {
      return number;
    }
    Malformed.unless(value == null);
    return Event.UNKNOWN;
  }

  int smallNumber(String field) throws Malformed {
    long value = number(field);
    Malformed.unless(value <= Integer.MAX_VALUE);
    return (int) value;
  }

  boolean isTrue(String field) throws Malformed {
    return Boolean.TRUE.equals(typed(field, Boolean.class));
  }

  @Nullable Boolean bool(String field) throws Malformed {
    return typed(field, Boolean.class);
  }

  @Nullable JsonFields object(String field) throws Malformed {
    return typed(field, JsonFields.class);
  }

  List<JsonFields> objects(String field) throws Malformed {
    Elements elements = typed(field, Elements.class);
    return elements == null ? List.of() : elements.objects();
  }

  private <T> @Nullable T typed(String field, Class<T> type) throws Malformed {
    Object value = values.get(field);
    Malformed.unless(value == null || type.isInstance(value));
    return type.cast(value);
  }

  private static JsonFields read(JsonParser parser) throws IOException {
    JsonFields fields = new JsonFields();
    for (String name = parser.nextFieldName(); name != null; name = parser.nextFieldName()) {
      JsonToken token = parser.nextToken();
      if (token != JsonToken.VALUE_NULL) {
        fields.values.put(name, value(token, parser));
        fields.hasExactBytes |= name.endsWith(EXACT_BYTES);
      }
    }
    return fields;
  }

  private static Object value(JsonToken token, JsonParser parser) throws IOException {
    return switch (token) {
      case VALUE_STRING, VALUE_NUMBER_FLOAT -> parser.getText();
      case VALUE_TRUE, VALUE_FALSE -> parser.getBooleanValue();
      case VALUE_NUMBER_INT ->
          parser.getNumberType() == JsonParser.NumberType.BIG_INTEGER
              ? token
              : Long.valueOf(parser.getLongValue());
      case START_ARRAY -> elements(parser);
      case START_OBJECT -> read(parser);
      default -> token;
    };
  }

  private static Elements elements(JsonParser parser) throws IOException {
    List<JsonFields> objects = new ArrayList<>();
    ByteArrayOutputStream numbers = new ByteArrayOutputStream();
    while (parser.nextToken() != JsonToken.END_ARRAY) {
      if (parser.currentToken() == JsonToken.START_OBJECT) {
        objects.add(read(parser));
      } else if (parser.currentToken() == JsonToken.VALUE_NUMBER_INT) {
        numbers.write(parser.getNumberValue().intValue());
      } else {
        parser.skipChildren();
      }
    }
    return new Elements(objects, numbers);
  }
}
