/** System calls and C structs for x86-64 and arm64. Nothing here knows about FUSE or events. */
package whofs.linux;
