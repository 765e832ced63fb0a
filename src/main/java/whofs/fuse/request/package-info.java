/**
 * One request while it is served: who is asking, the event that will be logged, and the outcome
 * that goes into the reply.
 */
package whofs.fuse.request;
