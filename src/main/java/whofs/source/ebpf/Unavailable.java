package whofs.source.ebpf;

/** eBPF cannot be used here. The message says why. */
public final class Unavailable extends Exception {
  private static final long serialVersionUID = 1L;

  Unavailable(String reason) {
    super(reason, null, false, false);
  }
}
