/**
 * Logs the calls that the kernel refuses by itself, for which a mount gets no request. The bridge
 * calls it before and after a request, and no operation knows of it.
 */
package whofs.fuse.refusals;
