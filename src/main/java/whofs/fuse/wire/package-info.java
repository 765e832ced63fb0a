/**
 * The kernel's FUSE protocol: requests, replies, the device and the handshake. It knows no file.
 */
package whofs.fuse.wire;
