/**
 * Runs a mount or a watch from start to stop. It connects a source to the filters and the log,
 * prints the opening and closing messages, and handles signals and the launcher script.
 */
package whofs.server;
