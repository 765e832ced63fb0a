/**
 * Writes to stdout and stderr: messages, progress, aligned columns and colour. Callers escape the
 * names that they show.
 */
package whofs.terminal;
