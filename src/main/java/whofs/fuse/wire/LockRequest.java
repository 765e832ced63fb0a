package whofs.fuse.wire;

import whofs.linux.LockRange;

/**
 * The body of a request to test, take or free a lock.
 *
 * @param owner identifies a process's descriptor table, or an open file description
 * @param pid 0 unless a lock is to be taken by a process that the server can see
 * @param isFlock the request comes from flock(2), and so covers the whole file
 */
public record LockRequest(
    long handle, long owner, int pid, LockRange range, boolean isFlock, boolean waits) {}
