package whofs.fuse.nodes;

import java.util.Objects;
import org.jspecify.annotations.Nullable;
import whofs.backing.BackingFile;
import whofs.backing.Requester;
import whofs.event.Caller;

/** A file or directory that a caller has open. */
public final class Handle {
  private final BackingFile file;
  private final Node node;
  private final @Nullable Name name;
  private final Opener opener;
  private final KernelView view;
  private final boolean direct;

  /** Stands in where the kernel names nobody: on release, and for mapped pages. */
  public record Opener(Caller caller, Requester credentials) {}

  Handle(BackingFile file, Node node, @Nullable Name name, Opener opener, boolean direct) {
    this.file = file;
    this.node = node;
    this.name = name;
    this.opener = opener;
    this.view = Objects.requireNonNull(node.view, "the node is open");
    this.direct = direct;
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

  public KernelView view() {
    return view;
  }

  /** Whether its reads and writes bypass the kernel's page cache. */
  public boolean isDirect() {
    return direct;
  }
}
