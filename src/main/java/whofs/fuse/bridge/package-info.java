/**
 * All that knows jnr-fuse and libfuse. It carries a request to its operation, and the outcome back.
 */
package whofs.fuse.bridge;
