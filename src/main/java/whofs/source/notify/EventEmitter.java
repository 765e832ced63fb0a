package whofs.source.notify;

import java.util.List;
import org.jspecify.annotations.Nullable;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Origin;
import whofs.event.Via;
import whofs.linux.Notification;
import whofs.source.WatchOutput;
import whofs.source.notify.NotificationQueue.AttributedNotification;
import whofs.source.notify.naming.Attributor;
import whofs.source.notify.tree.FileSnapshot;
import whofs.source.notify.tree.KnownFile;

/** Turns each notification into events with their process, and passes them on. */
final class EventEmitter {
  private final Notifiers notifiers;
  private final NotificationQueue queue;
  private final Translator translator;
  private final FileInspector inspector;
  private final Attributor attributor;
  private final @Nullable WatchedMappings mappings;
  private final WatchOutput output;

  /** For a filesystem on which inotify stands in for fanotify. */
  private final Attributor standIn;

  EventEmitter(
      Notifiers notifiers,
      NotificationQueue queue,
      Translator translator,
      FileInspector inspector,
      Attributor attributor,
      Attributor standIn,
      @Nullable WatchedMappings mappings,
      WatchOutput output) {
    this.notifiers = notifiers;
    this.queue = queue;
    this.translator = translator;
    this.inspector = inspector;
    this.attributor = attributor;
    this.mappings = mappings;
    this.output = output;
    this.standIn = standIn;
  }

  /** Returns whether there were any events. */
  boolean deliver(AttributedNotification attributed) {
    Notification notification = attributed.notification();
    List<Event.Builder> events = translator.translate(attributed);
    if (events.isEmpty()) {
      return false;
    }
    Via via = notifiers.viaOf(notification);
    Caller caller = attributed.own() ? Caller.UNKNOWN : callerOf(attributed, via);
    noteForMappings(attributed, caller);
    if (!attributed.own()) {
      Origin origin = output.origin().through(via);
      events.forEach(
          event -> output.events().accept(event.build(attributed.micros(), caller, origin)));
    }
    return !attributed.own();
  }

  private Caller callerOf(AttributedNotification attributed, Via via) {
    Notification notification = attributed.notification();
    if (output.serverPids().contains(notification.pid())) {
      return Caller.UNKNOWN;
    }
    return (via == Via.INOTIFY ? standIn : attributor)
        .confirm(
            notification,
            attributed.sender(),
            () -> translator.pathOf(notification),
            () -> queue.holdsCloseOf(notification))
        .caller(output.withIdentity());
  }

  private void noteForMappings(AttributedNotification attributed, Caller caller) {
    Notification notification = attributed.notification();
    KnownFile file =
        mappings == null || !notification.has(Masks.CONTENT)
            ? null
            : translator.fileOf(notification);
    FileSnapshot before = file == null ? null : file.snapshot();
    if (mappings == null || file == null || before == null) {
      return;
    }
    if (notification.has(Notification.MODIFY | Notification.ATTRIB)) {
      mappings.changed(file);
    } else {
      inspector.examine(attributed, file);
      if (!queue.holdsChangeAfter(attributed, false)) {
        mappings.closed(file, before, caller);
      }
    }
  }
}
