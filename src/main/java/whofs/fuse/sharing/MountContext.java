package whofs.fuse.sharing;

import java.util.Set;
import java.util.function.BooleanSupplier;
import whofs.event.Coverage;
import whofs.process.Callers;
import whofs.source.EventSink;

/**
 * What a filesystem needs of the server around it.
 *
 * @param beneath the real directory that the mount covers
 * @param heldBeneath the inode numbers of the files that were open for writing before the mount
 * @param logHasRoom whether the sink would take an event now without blocking
 * @param logsOpenFlags whether the log shows all the flags of an open
 */
public record MountContext(
    Coverage coverage,
    EventSink sink,
    Callers callers,
    RealDirectory beneath,
    Set<Long> heldBeneath,
    BooleanSupplier logHasRoom,
    boolean logsOpenFlags) {}
