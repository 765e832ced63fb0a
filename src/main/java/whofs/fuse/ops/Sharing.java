package whofs.fuse.ops;

import whofs.fuse.locks.Locks;
import whofs.fuse.sharing.DataPaths;
import whofs.fuse.sharing.InotifyForwarder;

/** The parts through which operations keep a mount's files one with the real ones. */
public record Sharing(Locks locks, DataPaths paths, InotifyForwarder forwarder) {}
