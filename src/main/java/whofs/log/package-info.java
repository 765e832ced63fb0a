/**
 * Writes events in the text and JSON formats. Also the queue and the destinations that they leave
 * through.
 */
package whofs.log;
