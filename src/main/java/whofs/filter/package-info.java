/** Decides which events are logged. A filter never changes what an operation does. */
package whofs.filter;
