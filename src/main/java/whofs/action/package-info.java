/**
 * Turns events into actions as a person thinks of them, and shows them or acts on them. Only {@code
 * --diff} adds to what the text and JSON logs hold.
 */
package whofs.action;
