/**
 * Makes a file in the mount and the real file one: their pages, through the kernel's passthrough,
 * and their notifications. It also leaves to the kernel the reads and writes that are not logged.
 */
package whofs.fuse.sharing;
