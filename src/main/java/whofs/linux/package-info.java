/**
 * Wraps the system calls, C structs and the mount table of Linux on x86-64 and arm64, and starts
 * whofs's threads. Nothing here speaks the FUSE protocol or creates log events.
 */
package whofs.linux;
