package whofs.it.support;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import java.io.IOException;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/**
 * One JSON object. Values are strings, longs, booleans, lists and objects; a missing one is null.
 */
public record Json(Map<String, Object> fields) {
  private static final JsonFactory FACTORY =
      new JsonFactory().enable(JsonParser.Feature.STRICT_DUPLICATE_DETECTION);

  /** Fails unless each line is exactly one object. */
  public static List<Json> lines(String text) {
    return text.lines().map(Json::parse).toList();
  }

  public static Json parse(String line) {
    try (JsonParser parser = FACTORY.createParser(line)) {
      if (parser.nextToken() == JsonToken.START_OBJECT) {
        Json object = (Json) value(parser);
        if (parser.nextToken() == null) {
          return object;
        }
      }
      throw new AssertionError("not one JSON object: " + line);
    } catch (IOException e) {
      throw new AssertionError("not JSON: " + line, e);
    }
  }

  public String text(String name) {
    return (String) fields.get(name);
  }

  public Long number(String name) {
    return (Long) fields.get(name);
  }

  public List<Json> objects(String name) {
    List<?> items = (List<?>) fields.getOrDefault(name, List.of());
    return items.stream().map(Json.class::cast).toList();
  }

  /** Compares as text, so that a path or a number of any type will do. */
  public boolean has(String name, Object value) {
    return fields.containsKey(name) && fields.get(name).toString().equals(value.toString());
  }

  /** Whether this event is that operation on that path. */
  public boolean is(String op, Object path) {
    return has("op", op) && has("path", path);
  }

  private static Object value(JsonParser parser) throws IOException {
    switch (parser.currentToken()) {
      case START_OBJECT:
        Map<String, Object> members = new LinkedHashMap<>();
        while (parser.nextToken() != JsonToken.END_OBJECT) {
          String name = parser.currentName();
          parser.nextToken();
          members.put(name, value(parser));
        }
        return new Json(members);
      case START_ARRAY:
        List<Object> items = new ArrayList<>();
        while (parser.nextToken() != JsonToken.END_ARRAY) {
          items.add(value(parser));
        }
        return items;
      case VALUE_NUMBER_INT:
        return parser.getLongValue();
      case VALUE_TRUE, VALUE_FALSE:
        return parser.getBooleanValue();
      default:
        return parser.getText();
    }
  }
}
