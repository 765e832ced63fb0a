package whofs.log;

import java.io.IOException;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.TimeZone;
import org.jspecify.annotations.Nullable;
import whofs.event.Action;
import whofs.event.Caller;
import whofs.event.Content;
import whofs.event.Effect;
import whofs.event.Event;
import whofs.event.FlagNames;
import whofs.event.Identity;
import whofs.event.Operation;
import whofs.event.Ownership;

/** Formats each event as one JSON object on one line. */
public final class JsonFormat implements EventFormat {
  private static final int MAX_REMEMBERED_CALLERS = 128;

  private final Timestamps timestamps;
  private final JsonLine json = new JsonLine();
  private final StringBuilder time = new StringBuilder();

  /**
   * Caches each caller's fields as JSON text. They make up most of a line, and successive events
   * carry the same Caller object.
   */
  private final IdentityHashMap<Caller, String> writtenCallers = new IdentityHashMap<>();

  public JsonFormat(TimeZone zone) {
    this.timestamps = new Timestamps(zone);
  }

  @Override
  public List<String> lines(Event event) {
    String caller = fieldsOf(event.caller());
    return List.of(json.object(out -> writeEvent(event, caller)));
  }

  /** An object that is no event. These fields are followed by an effect's and a caller's. */
  public String object(JsonLine.Fields fields, Effect effect, Caller who) {
    String caller = fieldsOf(who);
    return json.object(
        out -> {
          fields.write(out);
          writeEffect(effect);
          out.splice(caller);
        });
  }

  private String fieldsOf(Caller caller) {
    if (writtenCallers.size() > MAX_REMEMBERED_CALLERS) {
      writtenCallers.clear();
    }
    return writtenCallers.computeIfAbsent(caller, who -> json.object(out -> writeCaller(who)));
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

  @Override
  public String start(long micros, RunDescription run) {
    return json.object(
        out -> {
          writeTime(micros);
          out.string("host", run.host());
          out.string("op", "start");
          out.string("zone", run.zone());
          out.string("version", run.version());
          out.strings("paths", run.paths());
          out.string("source", run.source());
          out.strings("filters", run.filters());
        });
  }

  @Override
  public String end(long micros, EventLog.Totals totals) {
    return json.object(
        out -> {
          writeTime(micros);
          out.string("op", "end");
          out.number("logged", totals.logged());
          out.number("lost", totals.lost());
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
    Action action = event.action();
    boolean isDiff = action != null && !action.diff().isEmpty();
    json.string("op", isDiff ? "diff" : event.op().label());
    if (event.op() == Operation.LOST) {
      json.number("count", event.size());
    } else if (action != null && isDiff) {
      json.string("path", action.path());
      json.splice(caller);
      json.string("diff", String.join("\n", action.diff()) + "\n");
    } else {
      json.string("path", event.path());
      json.string("to", event.to());
      json.string("result", event.result());
      json.splice(caller);
      writeDetails(event);
      writeEffect(event.effect());
      writeContent(event.content());
      json.string("action", action == null ? null : action.kind().label());
    }
    json.string("via", event.origin().via() == null ? null : event.origin().via().label());
    json.string("key", event.origin().key());
  }

  private void writeDetails(Event event) throws IOException {
    json.number("size", event.size());
    json.number("requested", event.requested());
    json.number("offset", event.offset());
    json.string("flags", FlagNames.format(event.op(), event.flags()));
    json.string("mode", event.mode() == Event.UNKNOWN ? null : Integer.toOctalString(event.mode()));
    json.number("owner", event.owner());
    json.number("group", event.group());
    json.string("attribute", event.attribute());
    json.flag("directory", event.directory());
    json.flag("writable", event.writable());
    json.number("micros", event.tookMicros());
  }

  private void writeEffect(Effect effect) throws IOException {
    json.number("grew", effect.grew());
    json.number("grew_together", effect.grewTogether());
    json.flag("rewritten", effect.placement() == Effect.Placement.REWRITTEN);
    json.flag("deleted", effect.deleted());
    if (effect.replaced() != null) {
      json.bool("replaced", effect.replaced());
    }
    writeOwnership("before", effect.before());
    writeOwnership("after", effect.after());
  }

  private void writeContent(Content content) throws IOException {
    json.string("data", content.data());
    json.string("line", content.line());
    Caller sender = content.sender();
    if (sender != null) {
      json.object("sender", out -> writeCaller(sender));
    }
    writeCallers("relays", content.relays());
    writeCallers("candidates", content.candidates());
  }

  /** These go without their parents, which would make each line many times as long. */
  private void writeCallers(String field, List<Caller> callers) throws IOException {
    if (!callers.isEmpty()) {
      json.objects(
          field, callers.stream().<JsonLine.Fields>map(each -> out -> writeProcess(each)).toList());
    }
  }

  private void writeOwnership(String field, @Nullable Ownership value) throws IOException {
    if (value != null) {
      json.object(
          field,
          out -> {
            out.string("mode", Integer.toOctalString(value.mode()));
            out.number("owner", value.owner());
            out.number("group", value.group());
          });
    }
  }

  private void writeCaller(Caller caller) throws IOException {
    writeProcess(caller);
    List<Identity.Parent> parents = caller.identityOrNone().parents();
    if (!parents.isEmpty()) {
      json.objects("parents", parents.stream().map(JsonFormat::parentFields).toList());
    }
  }

  private void writeProcess(Caller caller) throws IOException {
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
    json.string("script", identity.script());
    json.string("first_comm", identity.firstComm());
    json.number("auid", identity.auid());
    json.string("remote", identity.remote());
    json.string("tty", identity.tty());
    json.string("unit", identity.unit());
    json.string("container", identity.container());
    json.string("container_name", identity.containerName());
    json.number("container_pid", identity.containerPid());
  }

  private static JsonLine.Fields parentFields(Identity.Parent parent) {
    return out -> {
      out.number("pid", parent.pid());
      out.string("comm", parent.comm());
      out.number("uid", parent.uid());
      out.string("cmdline", parent.cmdline());
      out.string("script", parent.script());
      out.string("first_comm", parent.firstComm());
    };
  }
}
