/**
 * Formats events as text or JSON and writes them to files, streams, syslog or logback. {@link
 * whofs.log.EventLog} is the entry point: it queues events for one writer thread, and marks any
 * that are lost.
 */
package whofs.log;
