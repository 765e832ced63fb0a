package whofs.totals;

/** The values of {@code --sort}: what the top row has most of. */
public enum Order {
  WRITTEN,
  READ,
  OPS,
  SYNCS,
  SLOWEST;

  long of(Totals totals) {
    return switch (this) {
      case WRITTEN -> totals.bytes();
      case READ -> totals.bytesRead;
      case OPS -> totals.calls;
      case SYNCS -> totals.syncs;
      case SLOWEST -> totals.slowestMicros;
    };
  }

  int rank(UsageRow a, UsageRow b) {
    int order = Long.compare(of(b.totals), of(a.totals));
    order = order != 0 ? order : Totals.rank(a.totals, b.totals);
    order = order != 0 ? order : Long.compare(b.totals.calls, a.totals.calls);
    return order != 0 ? order : a.id.compareTo(b.id);
  }
}
