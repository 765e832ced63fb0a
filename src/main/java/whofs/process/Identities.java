package whofs.process;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;
import whofs.event.Event;
import whofs.event.Identity;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.Io;
import whofs.linux.MountTable;

/** Completes a process's identity from /proc. */
public final class Identities {
  private static final String NO_LOGIN = "4294967295";

  private Identities() {}

  /**
   * Reads the full identity. This reads the ancestors' command lines, and so can block as reading a
   * {@link ProcessImage} can.
   */
  public static Identity of(int pid, ProcessImage image) {
    return read(pid, image, true);
  }

  /** Reads only the parts of the identity whose /proc files never block. */
  static Identity withoutImages(int pid) {
    return read(pid, ProcessImage.UNKNOWN, false);
  }

  /** Returns the identity with the parent, cgroup and login uid that an eBPF record gives. */
  public static Identity withTracedFields(Identity known, int ppid, String cgroup, long auid) {
    String container = Cgroups.container("0::" + cgroup);
    // The record has the cgroup v2 path, which is "/" on a v1 system. Then keep what /proc showed.
    Identity.Builder traced = known.toBuilder().ppid(ppid).auid(auid);
    if (!cgroup.equals("/")) {
      traced.unit(Cgroups.unit("0::" + cgroup)).container(container);
    }
    return (container == null ? traced : traced.containerName(ContainerNames.of(container)))
        .build();
  }

  private static Identity read(int pid, ProcessImage image, boolean mayWait) {
    ProcessStatus status = ProcessStatus.of(pid);
    int ppid = status == null ? Event.UNKNOWN : status.parentPid();
    String login = Proc.read(pid, "loginuid");
    String cgroups = Proc.read(pid, "cgroup");
    String container = cgroups == null ? null : Cgroups.container(cgroups);
    List<Identity.Parent> parents = ancestorsFrom(ppid, mayWait);
    return new Identity(
        ppid,
        image.exe(),
        image.argv0(),
        image.cmdline(),
        login == null || login.isEmpty() || login.equals(NO_LOGIN)
            ? Event.UNKNOWN
            : Long.parseLong(login),
        image.tty(),
        cgroups == null ? null : Cgroups.unit(cgroups),
        container,
        parents,
        image.script(),
        container != null && mayWait ? ContainerNames.of(container) : null,
        status == null ? Event.UNKNOWN : status.innerPid(),
        mayWait && status != null ? Clients.of(pid, status.comm(), parents) : null,
        null);
  }

  private static List<Identity.Parent> ancestorsFrom(int nearest, boolean mayWait) {
    List<Identity.Parent> parents = new ArrayList<>();
    int pid = nearest;
    while (pid > 0 && parents.size() < Identity.MAX_PARENTS) {
      ProcessStatus status = ProcessStatus.of(pid);
      if (status == null) {
        break;
      }
      String arguments = mayWait ? ProcessImage.arguments(pid) : null;
      parents.add(
          new Identity.Parent(
              pid,
              status.comm(),
              status.uid(),
              arguments == null ? null : arguments.replace('\0', ' '),
              ProcessImage.scriptIn(arguments),
              null));
      pid = status.parentPid();
    }
    return parents;
  }

  /** Finds a container's name in the files that its runtime keeps. It asks no daemon. */
  private static final class ContainerNames {
    private static final int MAX_KNOWN = 1024;
    private static final int MAX_FILE = 8 << 20;
    private static final String CONTAINERD = "/run/containerd/io.containerd.runtime.v2.task";
    private static final List<String> ANNOTATIONS =
        List.of("io.kubernetes.cri.container-name", "io.kubernetes.container.name", "nerdctl/name");
    private static final JsonFactory JSON = new JsonFactory();
    private static final Map<String, Optional<String>> KNOWN = new ConcurrentHashMap<>();

    private ContainerNames() {}

    static @Nullable String of(String id) {
      if (KNOWN.size() > MAX_KNOWN) {
        KNOWN.clear();
      }
      Optional<String> name = KNOWN.get(id);
      if (name == null) {
        name = id.matches("[0-9a-f]{64}") ? find(id) : Optional.empty();
        KNOWN.put(id, name);
      }
      return name.orElse(null);
    }

    private static Optional<String> find(String id) {
      String docker = "/var/lib/docker/containers/" + id + "/config.v2.json";
      String crio = "/run/containers/storage/overlay-containers/" + id + "/userdata/config.json";
      return Optional.ofNullable(read(docker).get("/Name"))
          .map(name -> name.replaceFirst("^/", ""))
          .or(() -> ofPodman(id))
          .or(() -> annotated(CONTAINERD + "/k8s.io/" + id + "/config.json"))
          .or(() -> annotated(CONTAINERD + "/default/" + id + "/config.json"))
          .or(() -> annotated(crio));
    }

    private static Optional<String> ofPodman(String id) {
      Map<String, String> all =
          read("/var/lib/containers/storage/overlay-containers/containers.json");
      return all.entrySet().stream()
          .filter(entry -> entry.getKey().endsWith("/id") && entry.getValue().equals(id))
          .findFirst()
          .map(entry -> all.get(entry.getKey().replace("/id", "/names/0")));
    }

    private static Optional<String> annotated(String file) {
      Map<String, String> all = read(file);
      return ANNOTATIONS.stream()
          .map(key -> all.get("/annotations/" + key.replace("/", "~1")))
          .filter(Objects::nonNull)
          .findFirst();
    }

    /**
     * Returns a JSON file's string values, by JSON pointer. A file under a whofs mount is skipped,
     * since the mount may be this server's own.
     */
    private static Map<String, String> read(String path) {
      Map<String, String> strings = new HashMap<>();
      try {
        MountTable.Mount mount = MountTable.own().containing(path);
        if (mount == null || !mount.isWhofs()) {
          try (Fd file = Fd.CWD.open(path, Flags.O_RDONLY | Flags.O_NONBLOCK);
              JsonParser parser = JSON.createParser(Io.readAll(file, MAX_FILE))) {
            while (parser.nextToken() != null) {
              if (parser.currentToken() == JsonToken.VALUE_STRING) {
                strings.put(
                    parser.getParsingContext().pathAsPointer().toString(), parser.getText());
              }
            }
          }
        }
      } catch (IOException e) {
        // The container belongs to another runtime, or this user may not read the file.
      }
      return strings;
    }
  }
}
