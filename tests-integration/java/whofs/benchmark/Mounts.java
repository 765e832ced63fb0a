package whofs.benchmark;

import java.io.IOException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;

/** Several tools, each mounted over its own copy of the files that the workloads need. */
final class Mounts implements AutoCloseable {
  private final Setup setup;
  private final List<Mount> mounts = new ArrayList<>();

  Mounts(Setup setup, List<Tool> tools, List<Workload> workloads) throws IOException {
    this.setup = setup;
    List<Volume> volumes = new ArrayList<>();
    while (volumes.size() < tools.size()) {
      Volume volume = Volume.create(setup, setup.filesystem());
      for (Workload workload : workloads) {
        workload.prepare(setup, volume.directory());
      }
      Commands.run("sync", "--file-system", volume.point());
      volumes.add(volume);
    }
    for (int i = 0; i < tools.size(); i++) {
      mounts.add(new Mount(setup, tools.get(i), volumes.get(i)));
    }
  }

  List<Mount> all() {
    return mounts;
  }

  /** Each round starts with another tool, so that none always comes first. */
  List<Mount> inOrderOf(int round) {
    List<Mount> order = new ArrayList<>(mounts);
    Collections.rotate(order, round);
    return order;
  }

  /** Gives this tool a new server, if it is among the mounted. */
  void restart(Tool tool) throws IOException {
    for (int i = 0; i < mounts.size(); i++) {
      if (mounts.get(i).tool() == tool) {
        mounts.get(i).close();
        mounts.set(i, new Mount(setup, tool, mounts.get(i).volume()));
      }
    }
  }

  @Override
  public void close() throws IOException {
    for (Mount mount : mounts) {
      mount.close();
    }
  }
}
