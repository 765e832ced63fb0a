package whofs.log.read;

import java.time.DateTimeException;
import java.time.OffsetDateTime;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import whofs.event.Caller;
import whofs.event.Content;
import whofs.event.Effect;
import whofs.event.Event;
import whofs.event.FlagNames;
import whofs.event.Identity;
import whofs.event.Operation;
import whofs.event.Origin;
import whofs.event.Ownership;
import whofs.event.Via;

/** Reads one JSON event. Fields, flags and mechanisms that a later version may add are ignored. */
final class JsonEventParser {
  private static final int FRACTION_START = "0000-00-00T00:00:00.".length();
  private static final int FRACTION_END = FRACTION_START + 6;
  private static final int MAX_YEAR = 9999;
  private static final Set<String> NOTICES = Set.of("warning", "start", "end");
  private String lastTime = "";
  private long lastSecond;

  /** Returns null for a record about the run. */
  @Nullable Event parse(JsonFields fields, @Nullable String hostOfPrefix) throws Malformed {
    long micros = micros(fields.required("time"));
    String label = fields.required("op");
    if (NOTICES.contains(label)) {
      return null;
    }
    String host = fields.string("host");
    Origin origin =
        new Origin(host == null ? hostOfPrefix : host, via(fields), fields.string("key"));
    if (label.equals("diff")) {
      String path = fields.required("path");
      List<String> diff =
          List.of(fields.required("diff").replaceFirst("\n\\z", "").split("\n", -1));
      return Event.ofDiff(micros, path, diff, caller(fields), origin);
    }
    Operation op = Malformed.ifNull(Operation.ofLabel(label));
    if (op == Operation.LOST) {
      return Event.of(op, "").size(fields.number("count")).build(micros, Caller.UNKNOWN, origin);
    }
    String result = fields.string("result");

    return Event.of(op, fields.required("path"))
        .to(fields.string("to"))
        .result(result == null ? Event.OK : result)
        .requested(fields.number("requested"))
        .size(fields.number("size"))
        .offset(fields.number("offset"))
        .flags(FlagNames.parse(op, fields.string("flags")))
        .mode(mode(fields))
        .owner(fields.number("owner"))
        .group(fields.number("group"))
        .attribute(fields.string("attribute"))
        .directory(fields.isTrue("directory"))
        .writable(fields.isTrue("writable"))
        .tookMicros(fields.number("micros"))
        .effect(effect(fields))
        .content(
            fields.has("data")
                    || fields.has("line")
                    || fields.has("relays")
                    || fields.has("candidates")
                ? content(fields)
                : Content.NONE)
        .build(micros, caller(fields), origin);
  }

  private static Content content(JsonFields fields) throws Malformed {
    JsonFields sender = fields.object("sender");
    return new Content(
        fields.string("data"),
        fields.string("line"),
        sender == null ? null : caller(sender),
        callers(fields.objects("relays")),
        callers(fields.objects("candidates")));
  }

  private static List<Caller> callers(List<JsonFields> objects) throws Malformed {
    List<Caller> callers = new ArrayList<>();
    for (JsonFields each : objects) {
      callers.add(caller(each));
    }
    return callers;
  }

  private static int mode(JsonFields fields) throws Malformed {
    String mode = fields.string("mode");
    return mode == null ? Event.UNKNOWN : new Cursor(mode, 0, mode.length()).smallNumber(8);
  }

  private static Effect effect(JsonFields fields) throws Malformed {
    return new Effect(
        fields.number("grew"),
        fields.number("grew_together"),
        fields.isTrue("rewritten") ? Effect.Placement.REWRITTEN : Effect.Placement.UNKNOWN,
        fields.isTrue("deleted"),
        fields.bool("replaced"),
        ownership(fields.object("before")),
        ownership(fields.object("after")),
        Event.UNKNOWN);
  }

  private static @Nullable Ownership ownership(@Nullable JsonFields fields) throws Malformed {
    return fields == null
        ? null
        : new Ownership(mode(fields), fields.number("owner"), fields.number("group"));
  }

  private long micros(String time) throws Malformed {
    if (differsOnlyInMicros(time)) {
      return lastSecond * 1_000_000 + new Cursor(time, FRACTION_START, FRACTION_END).decimal();
    }
    try {
      String rfc3339 = time.replace(' ', 'T').replaceFirst("([+-]\\d\\d)(\\d\\d)$", "$1:$2");
      OffsetDateTime parsed = OffsetDateTime.parse(rfc3339);
      Malformed.unless(parsed.getYear() >= 0 && parsed.getYear() <= MAX_YEAR);
      lastTime = time.matches(".{19}\\.\\d{6}[Z+-].*") ? time : "";
      lastSecond = parsed.toEpochSecond();
      return lastSecond * 1_000_000 + parsed.getNano() / 1000;
    } catch (DateTimeException e) {
      throw new Malformed();
    }
  }

  private boolean differsOnlyInMicros(String time) {
    return time.length() == lastTime.length()
        && time.regionMatches(0, lastTime, 0, FRACTION_START)
        && Character.isDigit(time.charAt(FRACTION_START))
        && time.regionMatches(FRACTION_END, lastTime, FRACTION_END, time.length() - FRACTION_END);
  }

  private static @Nullable Via via(JsonFields fields) throws Malformed {
    String label = fields.string("via");
    for (Via via : Via.values()) {
      if (via.label().equals(label)) {
        return via;
      }
    }
    return null;
  }

  private static Caller caller(JsonFields fields) throws Malformed {
    List<Identity.Parent> parents = new ArrayList<>();
    for (JsonFields parent : fields.objects("parents")) {
      String comm = parent.string("comm");
      parents.add(
          new Identity.Parent(
              parent.smallNumber("pid"),
              comm == null ? "?" : comm,
              parent.number("uid"),
              parent.string("cmdline"),
              parent.string("script"),
              parent.string("first_comm")));
    }
    Identity identity =
        new Identity(
            fields.smallNumber("ppid"),
            fields.string("exe"),
            null,
            fields.string("cmdline"),
            fields.number("auid"),
            fields.string("tty"),
            fields.string("unit"),
            fields.string("container"),
            parents,
            fields.string("script"),
            fields.string("container_name"),
            fields.smallNumber("container_pid"),
            fields.string("remote"),
            fields.string("first_comm"));
    return new Caller(
        fields.smallNumber("pid"),
        fields.smallNumber("tid"),
        fields.string("comm"),
        fields.number("uid"),
        fields.number("gid"),
        identity.equals(Identity.NONE) ? null : identity);
  }
}
