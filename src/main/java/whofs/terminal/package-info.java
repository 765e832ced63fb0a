/**
 * What people see: messages, progress, columns and colour. Callers escape the names that they show.
 */
package whofs.terminal;
