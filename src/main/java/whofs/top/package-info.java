/** {@code whofs top}: the live table of who reads and writes most. */
package whofs.top;
