/**
 * Keeps a file in the mount and its real file in step: they share pages through FUSE passthrough,
 * and writes outside the mount reach inotify watchers inside it. It also chooses which reads the
 * kernel serves without a request, because they would not be logged.
 */
package whofs.fuse.sharing;
