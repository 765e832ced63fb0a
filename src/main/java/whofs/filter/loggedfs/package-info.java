/**
 * LoggedFS's XML dialect. It reads a configuration into a filter that keeps what LoggedFS would
 * log.
 */
package whofs.filter.loggedfs;
