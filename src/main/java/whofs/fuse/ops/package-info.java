/**
 * The filesystem operations. Each takes a {@code Call} and a node or a handle, makes the matching
 * system call in the real directory, and returns an {@code Outcome} for the reply.
 */
package whofs.fuse.ops;
