package whofs.fuse.sharing;

import java.util.Set;
import java.util.function.Consumer;
import java.util.function.LongConsumer;
import whofs.event.Coverage;
import whofs.event.Event;
import whofs.event.Origin;
import whofs.process.Callers;

/**
 * What the server around a filesystem knows and does.
 *
 * @param events takes those that no request causes
 * @param heldBeneath the inode numbers of files that were open for writing before the mount
 * @param seesBypasses whether fanotify reports the writes that go past the mount
 * @param ownChanges takes the inode number of a file before and after each change to its contents
 */
public record MountContext(
    Coverage coverage,
    Consumer<Event> events,
    Origin origin,
    Callers callers,
    Set<Long> heldBeneath,
    boolean seesBypasses,
    LongConsumer ownChanges) {}
