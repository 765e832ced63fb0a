package whofs.fuse.request;

import whofs.fuse.cache.CachedPages;

/** Native memory that a request's data is read from or written to. */
public record Buffer(long address, long size) {
  /** Pairs this buffer with an offset in a file. */
  public CachedPages.Extent at(long offset) {
    return new CachedPages.Extent(address, size, offset);
  }
}
