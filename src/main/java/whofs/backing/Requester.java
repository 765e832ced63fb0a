package whofs.backing;

/** The thread that asks for an operation, and the ids that it shows to filesystems. */
public record Requester(int tid, int uid, int gid) {}
