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
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;
import whofs.error.UserError;
import whofs.error.Wording;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.filter.Condition;
import whofs.filter.EventFilter;
import whofs.filter.Permission;
import whofs.filter.ProcessFilters;
import whofs.linux.Users;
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

  @Option(
      names = "--pid",
      paramLabel = "PID",
      split = ",",
      description = "Only this process. For run: follow it and its descendants.")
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

  @Option(
      names = "--grep",
      paramLabel = "RE",
      description = "Only written lines in which RE is found. Those lines are logged.")
  List<String> patterns = new ArrayList<>();

  @Option(names = "--failed", description = "Only operations that failed.")
  boolean failedOnly;

  @Option(
      names = "--slower-than",
      paramLabel = "TIME",
      description = "Only calls that took this long, such as 50ms.")
  @Nullable String slowerThan;

  /**
   * Whether to show only changes. The who command sets this unless the user chose the operations.
   */
  boolean changesOnly;

  /** Whether to show only writes, as the tail command does. */
  boolean writesOnly;

  /** Whether a line matches any --grep; null if there is none. */
  @Nullable Predicate<String> grep(Consumer<String> warnings) {
    return patterns.stream()
        .map(text -> PathFilters.compile(text, true, warnings, "or put \\Q before plain text"))
        .reduce(Predicate::or)
        .orElse(null);
  }

  EventFilter build(PathFilters paths) {
    return addResults(addProcesses(addCalls(paths)));
  }

  /** The filters that do not ask who acted. */
  EventFilter withoutProcesses(PathFilters paths) {
    return addResults(addCalls(paths));
  }

  private EventFilter addCalls(PathFilters paths) {
    EventFilter filter = new EventFilter();
    paths.include(
        filter,
        label("--include", includes),
        includes.stream().map(text -> paths.glob("--include", text)).toList());
    paths.include(
        filter,
        label("--include-regex", includeRegexes),
        includeRegexes.stream().map(text -> paths.regex(text, true)).toList());
    excludes.forEach(text -> paths.excludeGlob(filter, text));
    for (String text : excludeRegexes) {
      paths.exclude(filter, label("--exclude-regex", List.of(text)), paths.regex(text, false));
    }
    addKinds(filter);
    Predicate<String> grep = grep(paths.warnings());
    if (grep != null) {
      filter.require(
          label("--grep", patterns),
          event -> event.content().line() != null && grep.test(event.content().line()));
    }
    return filter;
  }

  EventFilter addProcesses(EventFilter filter) {
    addOnProcess(filter, "pid", pids, excludedPids, text -> process(text.strip()));
    addOnProcess(filter, "uid", users, excludedUsers, text -> user(text.strip()));
    addOnProcess(filter, "comm", comms, excludedComms, FilterOptions::named);
    addOnProcess(filter, "under", ancestors, excludedAncestors, FilterOptions::under);
    addOnProcess(filter, "unit", units, List.of(), text -> ProcessFilters.inUnit(text.strip()));
    addOnProcess(
        filter, "auid", logins, List.of(), text -> ProcessFilters.loggedInAs(uidOf(text.strip())));
    return filter;
  }

  private EventFilter addResults(EventFilter filter) {
    if (slowerThan != null) {
      long least = slowMicros();
      filter.require(
          label("--slower-than", List.of(slowerThan)), event -> event.tookMicros() >= least);
    }
    return failedOnly ? filter.require("--failed", Event::failed) : filter;
  }

  /** The time that --slower-than gives, or {@link Event#UNKNOWN}. */
  long slowMicros() {
    return slowerThan == null ? Event.UNKNOWN : Quantities.duration(slowerThan).toNanos() / 1000;
  }

  /** An option with its values, for a message. */
  static String label(String option, List<String> values) {
    return values.stream()
        .map(value -> option + " " + Wording.shellWord(value))
        .collect(Collectors.joining(" "));
  }

  /** The operations that --op names. */
  Set<Operation> namedOperations() {
    Set<Operation> named = EnumSet.noneOf(Operation.class);
    operations.forEach(list -> named.addAll(operationsIn(list)));
    return named;
  }

  /**
   * The filters that depend only on the kind of operation. A source uses them to avoid collecting
   * events that would be dropped.
   */
  EventFilter kinds() {
    return addKinds(new EventFilter());
  }

  /** Whether an event must have a known process to pass. */
  boolean needsProcess() {
    return Stream.of(pids, users, comms, ancestors, units, logins)
        .anyMatch(list -> !list.isEmpty());
  }

  boolean needsIdentity() {
    return Stream.of(ancestors, excludedAncestors, units, logins).anyMatch(list -> !list.isEmpty());
  }

  private EventFilter addKinds(EventFilter filter) {
    require(filter, "--op", operations, FilterOptions::operationIn);
    exclude(filter, "--exclude-op", excludedOperations, FilterOptions::operationIn);
    require(filter, "--perm", permissions, FilterOptions::permissionIn);
    if (writesOnly || !patterns.isEmpty()) {
      return filter.requireImplicitly(operationIn("write"));
    }
    return changesOnly ? filter.requireImplicitly(permissionIn("wa")) : filter;
  }

  /** Adds --NAME and --exclude-NAME, which match the sender of a write as well as its writer. */
  private static void addOnProcess(
      EventFilter filter,
      String name,
      List<String> wanted,
      List<String> unwanted,
      Function<String, Predicate<Event>> parse) {
    require(filter, "--" + name, wanted, parse.andThen(ProcessFilters::orAnyOrigin));
    exclude(filter, "--exclude-" + name, unwanted, parse.andThen(ProcessFilters::orEveryOrigin));
  }

  private static void exclude(
      EventFilter filter,
      String option,
      List<String> values,
      Function<String, Predicate<Event>> parse) {
    values.forEach(text -> filter.exclude(label(option, List.of(text)), parse.apply(text)));
  }

  private static void require(
      EventFilter filter,
      String option,
      List<String> values,
      Function<String, Predicate<Event>> parse) {
    filter.requireAny(label(option, values), values.stream().map(parse).toList());
  }

  private static Predicate<Event> operationIn(String list) {
    Set<Operation> chosen = operationsIn(list);
    return Condition.ofOperationAndPath(event -> chosen.contains(event.op()));
  }

  private static Set<Operation> operationsIn(String list) {
    Set<Operation> chosen = EnumSet.noneOf(Operation.class);
    for (String item : list.split(",", -1)) {
      String name = item.strip();
      Operation operation = name.equals("close") ? Operation.RELEASE : Operation.ofLabel(name);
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
    return chosen;
  }

  private static Predicate<Event> permissionIn(String letters) {
    return letters
        .replaceAll("[, ]", "")
        .codePoints()
        .<Predicate<Event>>mapToObj(Permission::ofLetter)
        .reduce(Predicate::or)
        .map(Condition::ofOperationAndPath)
        .orElseThrow(() -> UserError.usage("--perm is empty; use any of r, w, x and a"));
  }

  private static Predicate<Event> process(String text) {
    int pid = pidOf(text);
    return event -> event.caller().pid() == pid;
  }

  static int pidOf(String text) {
    if (!text.matches("[0-9]{1,9}")) {
      throw UserError.usage("'" + escape(text) + "' is not a pid; give a number, or use --comm");
    }
    return Integer.parseInt(text);
  }

  /**
   * Parses a value of --under. A script's name may contain a comma, so the value is matched both
   * whole and as a list.
   */
  private static Predicate<Event> under(String text) {
    Predicate<Event> any = ProcessFilters.under(text);
    for (String item : text.contains(",") ? text.split(",", -1) : new String[0]) {
      any = any.or(ProcessFilters.under(item.strip()));
    }
    return any;
  }

  private static Predicate<Event> user(String text) {
    long uid = uidOf(text);
    return event -> event.caller().uid() == uid;
  }

  static long uidOf(String text) {
    Long found = text.matches("[0-9]{1,10}") ? Long.valueOf(text) : Users.uidOf(text);
    if (found == null) {
      throw UserError.usage("unknown user '" + escape(text) + "'; give an existing name or a uid");
    }
    return found;
  }

  /**
   * Parses a value of --comm. The kernel truncates comm to 15 bytes (TASK_COMM_LEN), so a longer
   * name also matches by its first 15. A name may contain a comma, so the value is matched both
   * whole and as a list.
   */
  private static Predicate<Event> named(String name) {
    Set<String> accepted = new HashSet<>();
    for (String item : name.split(",", -1)) {
      accepted.addAll(List.of(item, item.strip(), ProcessFilters.asComm(item.strip())));
    }
    accepted.add(name);
    accepted.add(ProcessFilters.asComm(name));
    // LoggedFS logs argv[0], which is often a path.
    return event -> {
      String comm = event.caller().comm();
      return comm != null
          && (accepted.contains(comm)
              || (comm.startsWith("/") && accepted.contains(PathNames.name(comm))));
    };
  }
}
