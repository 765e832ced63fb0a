/**
 * System calls, C structs and the table of mounts, for x86-64 and arm64. Nothing here speaks the
 * FUSE protocol or makes events.
 */
package whofs.linux;
