package whofs.fuse.request;

/**
 * Native memory that a request's data lies in, or its reply's is to go to. Data is never copied
 * into Java.
 */
public record Buffer(long address, long size) {}
