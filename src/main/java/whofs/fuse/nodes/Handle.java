package whofs.fuse.nodes;

import org.jspecify.annotations.Nullable;
import whofs.backing.BackingFile;
import whofs.backing.Requester;
import whofs.event.Caller;
import whofs.linux.Stat;

/** A file or directory that a caller has open. */
public final class Handle {
  private final BackingFile file;
  private final Node node;
  private final @Nullable Name name;
  private final Opener opener;
  private final int mode;

  /** Stands in where the kernel names nobody: on release, and for mapped pages. */
  public record Opener(Caller caller, Requester credentials) {}

  Handle(BackingFile file, Node node, @Nullable Name name, Opener opener, int mode) {
    this.file = file;
    this.node = node;
    this.name = name;
    this.opener = opener;
    this.mode = mode;
  }

  /** What the kernel knows it by: the number of its real descriptor. */
  public long number() {
    return file.fd().number();
  }

  public BackingFile file() {
    return file;
  }

  public Node node() {
    return node;
  }

  @Nullable Name name() {
    return name;
  }

  public Opener opener() {
    return opener;
  }

  /** The file's, when it was opened. */
  public int mode() {
    return mode;
  }

  /** Whether the file had a setuid or setgid bit, which a write may clear. */
  public boolean hasSetId() {
    return (mode & Stat.SET_ID) != 0;
  }
}
