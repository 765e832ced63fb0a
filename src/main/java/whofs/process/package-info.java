/**
 * Who a process is. {@link whofs.process.ProcessTable} keeps what the sources have learned, and the
 * other classes read /proc.
 */
package whofs.process;
