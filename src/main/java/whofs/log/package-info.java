/**
 * The text and JSON formats, written and read. Also the queue and the destinations that events
 * leave through.
 */
package whofs.log;
