/** What the kernel says about processes. It names callers and finds who holds a file. */
package whofs.process;
