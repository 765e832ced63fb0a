package whofs.log;

import java.io.IOException;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.TimeZone;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.FlagNames;
import whofs.event.Identity;
import whofs.event.Operation;

/** One JSON object an event. */
public final class JsonFormat implements EventFormat {
  private static final int MAX_REMEMBERED_CALLERS = 128;

  private final Timestamps timestamps;
  private final JsonLine json = new JsonLine();
  private final StringBuilder time = new StringBuilder();

  /** A caller is most of a line, and the same object comes with event after event. */
  private final IdentityHashMap<Caller, String> writtenCallers = new IdentityHashMap<>();

  public JsonFormat(TimeZone zone) {
    this.timestamps = new Timestamps(zone);
  }

  @Override
  public List<String> lines(Event event) {
    if (writtenCallers.size() > MAX_REMEMBERED_CALLERS) {
      writtenCallers.clear();
    }
    String caller =
        writtenCallers.computeIfAbsent(event.caller(), who -> json.object(out -> writeCaller(who)));
    return List.of(json.object(out -> writeEvent(event, caller)));
  }

  @Override
  public String warning(long micros, String message) {
    return json.object(
        out -> {
          writeTime(micros);
          out.string("op", "warning");
          out.string("message", message);
        });
  }

  private void writeTime(long micros) throws IOException {
    time.setLength(0);
    timestamps.appendRfc3339(time, micros);
    json.string("time", time.toString());
  }

  private void writeEvent(Event event, String caller) throws IOException {
    writeTime(event.micros());
    json.string("host", event.origin().host());
    json.string("op", event.op().label());
    if (event.op() == Operation.LOST) {
      json.number("count", event.size());
    } else {
      json.string("path", event.path());
      json.string("to", event.to());
      json.string("result", event.result());
      json.splice(caller);
      writeDetails(event);
    }
    json.string("via", event.origin().via() == null ? null : event.origin().via().label());
    json.string("key", event.origin().key());
  }

  private void writeDetails(Event event) throws IOException {
    json.number("size", event.size());
    json.number("requested", event.requested());
    json.number("offset", event.offset());
    json.string("flags", FlagNames.spell(event.op(), event.flags()));
    json.string("mode", event.mode() == Event.UNKNOWN ? null : Integer.toOctalString(event.mode()));
    json.number("owner", event.owner());
    json.number("group", event.group());
    json.string("attribute", event.attribute());
    if (event.directory()) {
      json.bool("directory", true);
    }
    if (event.writable()) {
      json.bool("writable", true);
    }
  }

  private void writeCaller(Caller caller) throws IOException {
    json.number("pid", caller.pid());
    json.number("tid", caller.tid());
    json.string("comm", caller.comm());
    json.number("uid", caller.uid());
    json.number("gid", caller.gid());
    Identity identity = caller.identity();
    if (identity == null) {
      return;
    }
    json.number("ppid", identity.ppid());
    json.string("exe", identity.exe());
    json.string("cmdline", identity.cmdline());
    json.number("auid", identity.auid());
    json.string("tty", identity.tty());
    json.string("unit", identity.unit());
    json.string("container", identity.container());
    if (!identity.parents().isEmpty()) {
      json.objects("parents", identity.parents().stream().map(JsonFormat::parentFields).toList());
    }
  }

  private static JsonLine.Fields parentFields(Identity.Parent parent) {
    return out -> {
      out.number("pid", parent.pid());
      out.string("comm", parent.comm());
    };
  }
}
