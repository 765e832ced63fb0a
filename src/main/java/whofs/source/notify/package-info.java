/**
 * The source that turns fanotify or inotify notifications into events. It serves a watch, and
 * beneath a mount it reports the changes that bypass the mount.
 */
package whofs.source.notify;
