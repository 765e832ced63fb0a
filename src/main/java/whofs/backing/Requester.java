package whofs.backing;

/** The thread that made a request, with its fsuid and fsgid. */
public record Requester(int tid, int uid, int gid) {}
