/**
 * Who has a file open, by whatever name or mount they reached it. It reads /proc and changes
 * nothing.
 */
package whofs.holders;
