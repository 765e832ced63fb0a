/** A mount's life: the checks before it, readiness, detaching and draining. */
package whofs.mount;
