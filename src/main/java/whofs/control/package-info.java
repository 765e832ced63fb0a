/** The socket behind {@code status} and {@code unmount}. Both of its ends are here. */
package whofs.control;
