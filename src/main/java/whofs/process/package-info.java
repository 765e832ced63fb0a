/** Who a process is, from /proc. It names the callers of a mount while they wait. */
package whofs.process;
