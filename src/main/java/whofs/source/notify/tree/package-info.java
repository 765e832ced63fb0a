/**
 * Records which inodes are watched, and under which names, so that a notification's key can be
 * turned into a path. It is bookkeeping alone, and makes no system call.
 */
package whofs.source.notify.tree;
