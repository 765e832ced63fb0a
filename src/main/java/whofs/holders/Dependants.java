package whofs.holders;

import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.Stream;
import whofs.event.Event;
import whofs.holders.Dependant.Kind;
import whofs.holders.Dependant.Tie;
import whofs.linux.Posix;
import whofs.process.Membership;
import whofs.process.Proc;
import whofs.process.ProcessStatus;

/** Gathers all that still depends on servers, process by process. It asks nothing of them. */
public final class Dependants {
  /** Programs that do no more than wait for the command that they were given. */
  private static final Set<String> WRAPPERS =
      Set.of("sudo", "doas", "su", "runuser", "pkexec", "timeout");

  private final Map<ServedMount, List<Holder>> watchers;
  private final MountCopies copies = new MountCopies();
  private final Remedies remedies = new Remedies();
  private final Set<Integer> leaving = thisCommand();

  public Dependants(List<ServedMount> servedMounts) {
    this.watchers = MountWatchers.ofEach(servedMounts);
  }

  /** By pid, and then any bind mounts. {@code holders} are those who hold something through it. */
  public List<Dependant> of(ServedMount served, List<Holder> holders) {
    List<Holder> watching = watchers.getOrDefault(served, List.of());
    Map<Integer, Set<Tie>> ties = tiesByPid(Stream.concat(holders.stream(), watching.stream()));
    List<Dependant> bindMounts = new ArrayList<>();
    for (MountCopies.Copy copy : copies.of(served)) {
      Tie tie = new Tie(Kind.MOUNT, copy.point());
      if (copy.endsWithItsProcesses()) {
        copy.pids().forEach(pid -> tiesOf(pid, ties).add(tie));
      } else {
        bindMounts.add(new Dependant(Event.UNKNOWN, null, null, List.of(tie), copy.umount()));
      }
    }
    ties.keySet().removeAll(leaving);
    return Stream.concat(describe(ties, remedies).stream(), bindMounts.stream()).toList();
  }

  /** Describes these holders and no others. */
  public static List<Dependant> among(List<Holder> holders) {
    return describe(tiesByPid(holders.stream()), new Remedies());
  }

  private static Map<Integer, Set<Tie>> tiesByPid(Stream<Holder> holders) {
    Map<Integer, Set<Tie>> ties = new TreeMap<>();
    holders.forEach(each -> tiesOf(each.pid(), ties).add(new Tie(Kind.of(each), each.path())));
    return ties;
  }

  private static Set<Tie> tiesOf(int pid, Map<Integer, Set<Tie>> ties) {
    return ties.computeIfAbsent(pid, unused -> new LinkedHashSet<>());
  }

  private static List<Dependant> describe(Map<Integer, Set<Tie>> tiesByPid, Remedies remedies) {
    List<Dependant> found = new ArrayList<>();
    tiesByPid.forEach(
        (pid, set) -> {
          List<Tie> ties = List.copyOf(set);
          Membership units = Membership.of(pid);
          String comm = Proc.comm(pid);
          if (comm != null) {
            String command = remedies.commandFor(pid, comm, units, ties);
            found.add(new Dependant(pid, comm, units.innermost(), ties, command));
          }
        });
    return found;
  }

  /** This process and those that end with it. Their pids are stale by the time anyone reads. */
  private static Set<Integer> thisCommand() {
    Set<Integer> pids = new HashSet<>(List.of(Posix.pid()));
    int parent = Posix.parentPid();
    while (WRAPPERS.contains(String.valueOf(Proc.comm(parent))) && pids.add(parent)) {
      ProcessStatus status = ProcessStatus.of(parent);
      parent = status == null ? 0 : status.parentPid();
    }
    return pids;
  }
}
