/**
 * What the event sources share: the interface that a server runs them by, the sink for their
 * events, and the tracking of the user's paths. The mount, notifications and eBPF each implement
 * the interface in a package of their own.
 */
package whofs.source;
