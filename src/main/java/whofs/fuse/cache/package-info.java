/**
 * Keeps the kernel's page cache true for the files that are open through a mount. {@link
 * whofs.fuse.cache.PageCache} states the rules.
 */
package whofs.fuse.cache;
