/**
 * Keeps the kernel's page cache consistent with the real files that are open through a mount.
 * {@link whofs.fuse.cache.PageCache} states the rules.
 */
package whofs.fuse.cache;
