/** fanotify and inotify as sources of events. They see what does not come through a mount. */
package whofs.source.notify;
