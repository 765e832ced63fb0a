package whofs.fuse.request;

import java.util.List;
import whofs.fuse.nodes.Handle;
import whofs.fuse.nodes.Node;
import whofs.linux.Directories;
import whofs.linux.FullStat;
import whofs.linux.LockRange;

/** What an operation returns when it succeeds. It fails by throwing its errno. */
public sealed interface Outcome {
  Done DONE = new Done();

  /** A success that carries no data. */
  record Done() implements Outcome {}

  /** A number of bytes. */
  record Count(long bytes) implements Outcome {}

  /** An offset in a file. */
  record Position(long offset) implements Outcome {}

  /** The target of a symlink. */
  record LinkTarget(String text) implements Outcome {}

  /**
   * A file's attributes, the inode number that callers see, and whether the kernel may cache them.
   */
  record Attr(FullStat file, long inode, boolean cacheable) implements Outcome {}

  /** Attributes for a STATX reply, which also carries the birth time. */
  record Statx(Attr status) implements Outcome {}

  /** The conflicting lock that GETLK found, and its holder's pid or 0. */
  record Lock(LockRange range, int pid) implements Outcome {}

  /** The bytes that an ioctl stores in its caller's buffer, and no more. */
  @SuppressWarnings("ArrayRecordComponent") // Outcomes are never compared or shared.
  record IoctlOutput(byte[] bytes) implements Outcome {}

  /** No reply yet: the caller waits for a lock, and another thread replies later. */
  record Pending() implements Outcome {}

  /** A node whose lookup count has just been raised by one, and its attributes. */
  record Entry(Node node, Attr status) implements Outcome {}

  /** A new handle. */
  record Opened(Handle handle) implements Outcome {}

  /** A new file that is open. */
  record Created(Entry entry, Opened opened) implements Outcome {}

  /** The next entries of a directory; none at its end. */
  record Listing(List<Directories.Entry> entries) implements Outcome {}
}
