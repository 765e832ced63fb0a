package whofs.cli;

import static whofs.text.Escapes.escape;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.EnumSet;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Predicate;
import java.util.regex.PatternSyntaxException;
import java.util.stream.Collectors;
import picocli.CommandLine.Option;
import whofs.error.UserError;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.filter.BoundedRegex;
import whofs.filter.Condition;
import whofs.filter.EventFilter;
import whofs.filter.Glob;
import whofs.filter.Lineage;
import whofs.filter.Permission;
import whofs.linux.Users;
import whofs.text.Escapes;
import whofs.text.PathNames;

/** The filters that every command with events takes. */
final class FilterOptions {

  @Option(
      names = "--include",
      paramLabel = "GLOB",
      description = "Only paths that match, as in .gitignore.")
  List<String> includes = new ArrayList<>();

  @Option(names = "--exclude", paramLabel = "GLOB", description = "Not paths that match.")
  List<String> excludes = new ArrayList<>();

  @Option(
      names = "--include-regex",
      paramLabel = "RE",
      description = "Only absolute paths in which RE is found.")
  List<String> includeRegexes = new ArrayList<>();

  @Option(
      names = "--exclude-regex",
      paramLabel = "RE",
      description = "Not absolute paths in which RE is found.")
  List<String> excludeRegexes = new ArrayList<>();

  @Option(
      names = "--op",
      paramLabel = "LIST",
      description = "Only these operations, such as write,rename.")
  List<String> operations = new ArrayList<>();

  @Option(names = "--exclude-op", paramLabel = "LIST", description = "Not these operations.")
  List<String> excludedOperations = new ArrayList<>();

  @Option(
      names = "--perm",
      paramLabel = "rwxa",
      description = "Only reads, writes, executions or attribute changes.")
  List<String> permissions = new ArrayList<>();

  @Option(names = "--pid", paramLabel = "PID", split = ",", description = "Only this process.")
  List<String> pids = new ArrayList<>();

  @Option(
      names = "--exclude-pid",
      paramLabel = "PID",
      split = ",",
      description = "Not this process.")
  List<String> excludedPids = new ArrayList<>();

  @Option(
      names = "--uid",
      paramLabel = "USER",
      split = ",",
      description = "Only this user, by number or name.")
  List<String> users = new ArrayList<>();

  @Option(names = "--exclude-uid", paramLabel = "USER", split = ",", description = "Not this user.")
  List<String> excludedUsers = new ArrayList<>();

  @Option(names = "--comm", paramLabel = "NAME", description = "Only processes with this name.")
  List<String> comms = new ArrayList<>();

  @Option(
      names = "--exclude-comm",
      paramLabel = "NAME",
      description = "Not processes with this name.")
  List<String> excludedComms = new ArrayList<>();

  @Option(
      names = "--under",
      paramLabel = "PID|NAME",
      description = "Only this process, program or script, and all that it starts.")
  List<String> ancestors = new ArrayList<>();

  @Option(
      names = "--exclude-under",
      paramLabel = "PID|NAME",
      description = "Not that, nor what it starts.")
  List<String> excludedAncestors = new ArrayList<>();

  @Option(
      names = "--unit",
      paramLabel = "NAME",
      split = ",",
      description = "Only this systemd unit.")
  List<String> units = new ArrayList<>();

  @Option(
      names = "--auid",
      paramLabel = "USER",
      split = ",",
      description = "Only what this user did after logging in, also through sudo.")
  List<String> logins = new ArrayList<>();

  @Option(names = "--failed", description = "Only operations that failed.")
  boolean failedOnly;

  /** {@code roots} are the directories that relative globs apply below; none for a log. */
  EventFilter build(List<String> roots, Consumer<String> warnings) {
    EventFilter filter = new EventFilter();
    add(filter, includes, excludes, glob -> EventFilter.onPaths(new Glob(glob, roots)));
    filter.requireAny(includeRegexes.stream().map(text -> regex(text, true, warnings)).toList());
    filter.excludeEach(excludeRegexes.stream().map(text -> regex(text, false, warnings)).toList());
    addKinds(filter);
    add(filter, pids, excludedPids, FilterOptions::process);
    add(filter, users, excludedUsers, FilterOptions::user);
    add(filter, comms, excludedComms, FilterOptions::named);
    add(filter, ancestors, excludedAncestors, Lineage::under);
    add(filter, units, List.of(), Lineage::inUnit);
    add(filter, logins, List.of(), text -> Lineage.loggedInAs(uidOf(text)));
    return failedOnly ? filter.require(Event::failed) : filter;
  }

  /** The filters on the kind of operation alone, by which a source can spare itself the rest. */
  EventFilter kinds() {
    return addKinds(new EventFilter());
  }

  boolean needsIdentity() {
    return !ancestors.isEmpty()
        || !excludedAncestors.isEmpty()
        || !units.isEmpty()
        || !logins.isEmpty();
  }

  private EventFilter addKinds(EventFilter filter) {
    add(filter, operations, excludedOperations, FilterOptions::operationIn);
    add(filter, permissions, List.of(), FilterOptions::permissionIn);
    return filter;
  }

  private static void add(
      EventFilter filter,
      List<String> wanted,
      List<String> unwanted,
      Function<String, Predicate<Event>> parse) {
    filter.requireAny(wanted.stream().map(parse).toList());
    filter.excludeEach(unwanted.stream().map(parse).toList());
  }

  private static Predicate<Event> regex(String text, boolean inclusion, Consumer<String> warnings) {
    try {
      return EventFilter.onPaths(new BoundedRegex(text, inclusion, warnings));
    } catch (PatternSyntaxException e) {
      throw UserError.usage(
          "bad regex '"
              + escape(text)
              + "': "
              + Escapes.harmless(e.getDescription())
              + "; correct it, or use --include or --exclude for a glob");
    }
  }

  private static Predicate<Event> operationIn(String list) {
    Set<Operation> chosen = EnumSet.noneOf(Operation.class);
    for (String item : list.split(",", -1)) {
      String name = item.strip();
      Operation operation = name.equals("close") ? Operation.RELEASE : Operation.labelled(name);
      if (operation == null) {
        String known =
            Arrays.stream(Operation.values())
                .map(Operation::label)
                .sorted()
                .collect(Collectors.joining(", "));
        throw UserError.usage("unknown operation '" + escape(name) + "'; use any of:\n" + known);
      }
      chosen.add(operation);
    }
    return Condition.ofOperationAndPath(event -> chosen.contains(event.op()));
  }

  private static Predicate<Event> permissionIn(String letters) {
    return letters
        .codePoints()
        .<Predicate<Event>>mapToObj(Permission::lettered)
        .reduce(Predicate::or)
        .map(Condition::ofOperationAndPath)
        .orElseThrow(() -> UserError.usage("--perm is empty; use any of r, w, x and a"));
  }

  private static Predicate<Event> process(String text) {
    if (!text.matches("[0-9]{1,9}")) {
      throw UserError.usage("'" + escape(text) + "' is not a pid; give a number, or use --comm");
    }
    int pid = Integer.parseInt(text);
    return event -> event.caller().pid() == pid;
  }

  private static Predicate<Event> user(String text) {
    long uid = uidOf(text);
    return event -> event.caller().uid() == uid;
  }

  private static long uidOf(String text) {
    Long found = text.matches("[0-9]{1,10}") ? Long.valueOf(text) : Users.uidOf(text);
    if (found == null) {
      throw UserError.usage("unknown user '" + escape(text) + "'; give an existing name or a uid");
    }
    return found;
  }

  /**
   * The kernel keeps 15 bytes of a name, so a longer one also matches by those. A name may hold a
   * comma, so it counts whole and as a list.
   */
  private static Predicate<Event> named(String name) {
    Set<String> accepted = new HashSet<>(List.of(name.split(",", -1)));
    accepted.add(name);
    accepted.add(Lineage.asComm(name));
    // LoggedFS logs argv[0], which is often a path.
    return event -> {
      String comm = event.caller().comm();
      return comm != null
          && (accepted.contains(comm)
              || (comm.startsWith("/") && accepted.contains(PathNames.name(comm))));
    };
  }
}
