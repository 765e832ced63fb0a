/**
 * Reads back what was written, and makes lines of it. {@link whofs.content.ContentStage} is the way
 * in.
 */
package whofs.content;
