/**
 * The state of one request while it is served. It covers who is asking, the event that will be
 * logged, and the outcome that goes into the reply.
 */
package whofs.fuse.request;
