/**
 * Reads LoggedFS's XML configuration files. The result is a filter that keeps the events that
 * LoggedFS would log.
 */
package whofs.filter.loggedfs;
