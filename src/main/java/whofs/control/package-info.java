/**
 * The control socket through which {@code status} and {@code unmount} reach a running server. Both
 * of its ends are here, with the code that finds and ends servers that do not reply.
 */
package whofs.control;
