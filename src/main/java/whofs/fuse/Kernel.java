package whofs.fuse;

import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** The connection, as the operations see it. They are set up before it exists. */
final class Kernel {
  private volatile @Nullable Device device;
  private volatile boolean mapsDirectFiles;

  void connect(Device connected, Handshake handshake) {
    device = connected;
    mapsDirectFiles = handshake.canMapDirectFiles();
  }

  Device device() {
    return Objects.requireNonNull(device, "no request arrives before the connection");
  }

  boolean mapsDirectFiles() {
    return mapsDirectFiles;
  }
}
