/** {@code whofs top}, and the other sums by process. */
package whofs.it.top;
