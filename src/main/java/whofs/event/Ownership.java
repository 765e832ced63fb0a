package whofs.event;

/** A file's mode, owner and group. */
public record Ownership(int mode, long owner, long group) {
  public boolean differsInOwnerOrGroup(Ownership other) {
    return owner != other.owner || group != other.group;
  }
}
