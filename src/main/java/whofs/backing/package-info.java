/**
 * Operations on the real directory, done with the caller's credentials. It knows nothing of FUSE or
 * logging.
 */
package whofs.backing;
