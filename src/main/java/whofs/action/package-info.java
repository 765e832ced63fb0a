/**
 * Merges events into actions as a person thinks of them, such as a save, and shows them or runs a
 * command for them. Only {@code --diff} adds information that the text and JSON logs lack.
 */
package whofs.action;
