/**
 * Turns events into actions as a person thinks of them, and shows them or acts on them. Nothing
 * here changes what the text and JSON logs hold.
 */
package whofs.action;
