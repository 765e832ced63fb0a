/**
 * Finds the processes that have a file open or watch it, through any name or mount, and suggests
 * how to make them release it. It reads /proc and changes nothing.
 */
package whofs.holders;
