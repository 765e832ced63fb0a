/**
 * The operations. Each takes a call and what it is about, works on the real directory and returns
 * an outcome.
 */
package whofs.fuse.ops;
