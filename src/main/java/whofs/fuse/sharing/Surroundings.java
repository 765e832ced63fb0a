package whofs.fuse.sharing;

import java.util.Set;
import java.util.function.Consumer;
import java.util.function.LongConsumer;
import org.jspecify.annotations.Nullable;
import whofs.event.Coverage;
import whofs.event.Event;
import whofs.event.Origin;
import whofs.process.Callers;

/**
 * What the server around a filesystem knows and does.
 *
 * @param events takes those that no request causes
 * @param heldBeneath the inode numbers of files that were open for writing before the mount
 * @param watcher tells fanotify whether to report writes through the server's copy of the mount;
 *     null without fanotify
 * @param ownChanges takes the inode number of a file before and after each change to its contents
 */
public record Surroundings(
    Coverage coverage,
    Consumer<Event> events,
    Origin origin,
    Callers callers,
    Set<Long> heldBeneath,
    @Nullable Consumer<Boolean> watcher,
    LongConsumer ownChanges) {}
