/**
 * Maps the kernel's node ids and file handles to real files. It tracks each node's names through
 * renames, and turns a node into a descriptor or a path.
 */
package whofs.fuse.nodes;
