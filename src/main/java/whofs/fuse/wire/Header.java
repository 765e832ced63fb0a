package whofs.fuse.wire;

/**
 * Who sent a request, and which nodes it is about.
 *
 * @param unique the request's id, which the reply must carry
 * @param secondNodeId the new directory of a rename or the existing file of a link; otherwise the
 *     same as {@code nodeId}
 * @param tid the calling thread, or 0 if none is waiting
 */
public record Header(
    Opcode opcode, long unique, long nodeId, long secondNodeId, int uid, int gid, int tid) {
  public static final long ROOT_ID = 1;

  public boolean sharesNodeWith(Header other) {
    return isAbout(other.nodeId) || isAbout(other.secondNodeId);
  }

  private boolean isAbout(long id) {
    return id == nodeId || id == secondNodeId;
  }
}
