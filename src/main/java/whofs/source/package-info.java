/**
 * What the sources of events share: the interface that a server runs them by, the sink that takes
 * their events, and the following of the user's paths. The mount, notifications and eBPF each
 * implement it in a package of their own.
 */
package whofs.source;
