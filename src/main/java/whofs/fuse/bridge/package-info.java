/**
 * Carries each request through libfuse 2 to its operation, and the outcome back to the kernel. No
 * other package uses jnr-fuse or libfuse.
 */
package whofs.fuse.bridge;
