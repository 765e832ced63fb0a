package whofs.watch;

import java.util.List;
import org.jspecify.annotations.Nullable;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Origin;
import whofs.event.Via;
import whofs.linux.Notification;
import whofs.watch.Inbox.AttributedNotification;
import whofs.watch.naming.ProcessNamer;
import whofs.watch.tree.KnownFile;
import whofs.watch.tree.Look;

/** Turns each notification into events with their process, and passes them on. */
final class Courier {
  private final Notifiers notifiers;
  private final Inbox inbox;
  private final Translator translator;
  private final Looker looker;
  private final ProcessNamer namer;
  private final @Nullable WatchedMappings mappings;
  private final WatchOutput output;

  /** For a filesystem on which inotify stands in for fanotify. */
  private final ProcessNamer standIn;

  Courier(
      Notifiers notifiers,
      Inbox inbox,
      Translator translator,
      Looker looker,
      ProcessNamer namer,
      ProcessNamer standIn,
      @Nullable WatchedMappings mappings,
      WatchOutput output) {
    this.notifiers = notifiers;
    this.inbox = inbox;
    this.translator = translator;
    this.looker = looker;
    this.namer = namer;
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
    return (via == Via.INOTIFY ? standIn : namer)
        .settle(
            notification,
            attributed.sender(),
            () -> translator.pathOf(notification),
            () -> inbox.holdsCloseOf(notification))
        .caller(output.withIdentity());
  }

  private void noteForMappings(AttributedNotification attributed, Caller caller) {
    Notification notification = attributed.notification();
    KnownFile file =
        mappings == null || !notification.has(Masks.CONTENT)
            ? null
            : translator.fileOf(notification);
    Look before = file == null ? null : file.look();
    if (mappings == null || file == null || before == null) {
      return;
    }
    if (notification.has(Notification.MODIFY | Notification.ATTRIB)) {
      mappings.changed(file);
    } else {
      looker.examine(attributed, file);
      if (!inbox.holdsChangeAfter(attributed, false)) {
        mappings.closed(file, before, caller);
      }
    }
  }
}
