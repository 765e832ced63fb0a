/**
 * Performs operations on the real directory beneath a mount, with the caller's credentials. The
 * package knows nothing of the FUSE protocol or of logging.
 */
package whofs.backing;
