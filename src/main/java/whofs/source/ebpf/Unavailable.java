package whofs.source.ebpf;

import java.io.IOException;

/** eBPF cannot be used here. The message says why. */
final class Unavailable extends IOException {
  private static final long serialVersionUID = 1L;

  Unavailable(String reason) {
    super(reason);
  }
}
