/**
 * Who has a file open, by whatever name or mount they reached it, who watches it, and what would
 * free them. It reads /proc and changes nothing.
 */
package whofs.holders;
