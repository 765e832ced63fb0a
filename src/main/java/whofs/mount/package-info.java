/**
 * Manages a FUSE mount from start to end: the checks and warnings before it, mounting, detaching
 * and draining. The requests themselves are served in {@code whofs.fuse}.
 */
package whofs.mount;
