/** Finds the process whose text it is, when a file is written by one that only passes text on. */
package whofs.relay;
