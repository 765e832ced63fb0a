/**
 * Notices stores to shared mappings, of which the kernel sends no word. The first store to a clean
 * page moves the file's modification time, and /proc shows who has the file mapped.
 */
package whofs.mapping;
