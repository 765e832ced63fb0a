package whofs.log;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import java.io.IOException;
import java.util.Base64;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.TimeZone;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import org.junit.jupiter.api.Test;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Identity;
import whofs.event.Operation;
import whofs.event.Origin;
import whofs.event.Via;
import whofs.text.AwkwardNames;
import whofs.text.Names;

class JsonFormatTest {
  private final JsonFormat format = new JsonFormat(TimeZone.getTimeZone("GMT+1"));

  private String line(Event event) {
    List<String> lines = format.lines(event);
    assertThat(lines).hasSize(1);
    return lines.get(0);
  }

  /** Parses strictly, and gives each plain value under its JSON pointer. */
  private static Map<String, String> fields(String line) throws IOException {
    Map<String, String> fields = new LinkedHashMap<>();
    try (JsonParser parser = new JsonFactory().createParser(line)) {
      parser.enable(JsonParser.Feature.STRICT_DUPLICATE_DETECTION);
      for (JsonToken token = parser.nextToken(); token != null; token = parser.nextToken()) {
        if (token.isScalarValue()) {
          fields.put(parser.getParsingContext().pathAsPointer().toString(), parser.getText());
        }
      }
    }
    return fields;
  }

  @Test
  void writesEveryField() {
    Identity identity =
        new Identity(
            1,
            "/bin/dash",
            "sh",
            "sh -c x",
            1000,
            "pts/0",
            "cron.service",
            "abc",
            List.of(new Identity.Parent(1, "cron", -1, null, null, null)),
            null,
            null,
            -1,
            null,
            null);
    Event event =
        Event.of(Operation.CREATE, "/a")
            .size(4)
            .offset(0)
            .flags(0101)
            .mode(0100644)
            .build(
                1,
                new Caller(7, 8, "sh", 4294967294L, 5, identity),
                new Origin("h", Via.FUSE, "k"));
    assertThat(line(event))
        .isEqualTo(
            """
        {"time":"1970-01-01T01:00:00.000001+01:00","host":"h","op":"create","path":"/a",\
        "result":"ok","pid":7,"tid":8,"comm":"sh","uid":4294967294,"gid":5,"ppid":1,\
        "exe":"/bin/dash","cmdline":"sh -c x","auid":1000,"tty":"pts/0","unit":"cron.service",\
        "container":"abc","parents":[{"pid":1,"comm":"cron"}],"size":4,"offset":0,\
        "flags":"O_WRONLY|O_CREAT","mode":"100644","via":"fuse","key":"k"}""");
  }

  @Test
  void leavesOutWhatIsUnknown() throws IOException {
    assertThat(
            fields(
                line(
                    Event.of(Operation.GETATTR, "/a")
                        .result("ENOENT")
                        .build(0, Caller.UNKNOWN, Origin.UNKNOWN))))
        .containsOnlyKeys("/time", "/op", "/path", "/result")
        .containsEntry("/result", "ENOENT");
    assertThat(fields(line(Event.lost(3, Origin.UNKNOWN))))
        .containsOnlyKeys("/time", "/op", "/count")
        .containsEntry("/count", "3");
  }

  @Test
  void manyCallersAreNotMixedUp() throws IOException {
    for (int pid = 0; pid < 300; pid++) {
      Event event =
          Event.of(Operation.READ, "/a")
              .build(0, new Caller(pid, pid, "sh", 0, 0, null), Origin.UNKNOWN);
      assertThat(fields(line(event)))
          .containsEntry("/pid", "" + pid)
          .isEqualTo(fields(line(event)));
    }
  }

  @Property(seed = "1")
  void anyNameGivesHarmlessJsonWithItsExactBytes(@ForAll(supplier = AwkwardNames.class) String name)
      throws IOException {
    String line =
        line(
            Event.of(Operation.RENAME, name)
                .to(name)
                .build(0, new Caller(1, 1, name, 0, 0, null), Origin.UNKNOWN));
    assertThat(line).doesNotContainPattern("[\\p{Cc}\\p{Cs}\\p{Zl}\u202e]");
    Map<String, String> fields = fields(line);
    for (String field : List.of("/path", "/to", "/comm")) {
      String base64 = fields.get(field + "_base64");
      assertThat(base64 == null).isEqualTo(Names.isUtf8(name));
      assertThat(
              base64 == null
                  ? fields.get(field).getBytes(UTF_8)
                  : Base64.getDecoder().decode(base64))
          .isEqualTo(Names.encode(name));
    }
  }
}
