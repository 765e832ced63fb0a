/**
 * Which inodes are watched, and under which names. It is bookkeeping alone, and makes no system
 * call.
 */
package whofs.source.notify.tree;
