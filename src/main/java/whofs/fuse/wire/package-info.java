/**
 * The kernel's FUSE protocol: requests, replies, /dev/fuse and the FUSE_INIT handshake. Nothing
 * here touches the real files.
 */
package whofs.fuse.wire;
