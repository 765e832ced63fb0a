/**
 * Identifies the process behind an event: its name, user, program and ancestors. {@link
 * whofs.process.ProcessTable} keeps what the sources have learned, and the other classes read
 * /proc.
 */
package whofs.process;
