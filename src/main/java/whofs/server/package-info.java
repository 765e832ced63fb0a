/**
 * A running mount or watch: its start, what it announces, its signals and the launcher's protocol.
 * It wires the other packages together.
 */
package whofs.server;
