/**
 * A mount's life: the checks before it, readiness, detaching and draining. Also how other commands
 * find and reach a running server.
 */
package whofs.mount;
