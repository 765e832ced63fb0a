/**
 * Parses logs back into events: whofs's and LoggedFS's, text and JSON, compressed, re-encoded or
 * behind a syslog prefix. {@link whofs.log.read.Logs} is the entry point.
 */
package whofs.log.read;
