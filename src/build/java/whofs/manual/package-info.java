/**
 * Generates the man page and the completion from the commands. The build runs it, and leaves it out
 * of the jar.
 */
package whofs.manual;
