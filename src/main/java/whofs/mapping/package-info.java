/**
 * Detects stores to shared mappings, for which the kernel sends no notification. The first store to
 * a clean page updates the file's mtime, and /proc shows which processes have the file mapped.
 */
package whofs.mapping;
