package whofs.benchmark;

import java.util.Arrays;
import java.util.Iterator;
import java.util.List;
import java.util.Locale;
import java.util.stream.Stream;

/** What the user asked to run. Where no name of a kind is given, all of that kind run. */
record Choice(List<String> names) {
  enum Section {
    SPEED,
    FOOTPRINT,
    WATCH,
    TAIL,
    TOP,
    HOLDERS,
    RUN,
    REPORT,
    TRACE,
    TRACE_TOP
  }

  /** Every name that can be chosen. */
  static final class Names implements Iterable<String> {
    @Override
    public Iterator<String> iterator() {
      return known().iterator();
    }
  }

  static String nameOf(Enum<?> value) {
    return value.name().toLowerCase(Locale.ROOT).replace('_', '-');
  }

  List<String> unknown() {
    return names.stream().filter(name -> !known().contains(name)).toList();
  }

  <T extends Enum<T>> List<T> of(T[] values) {
    return named(values).isEmpty() ? List.of(values) : named(values);
  }

  /** Naming only workloads or tools means the speed section. Not every kernel allows tracing. */
  boolean includes(Section section) {
    List<Section> named = named(Section.values());
    return (names.isEmpty() && section.compareTo(Section.TRACE) < 0)
        || (named.isEmpty() ? section == Section.SPEED : named.contains(section));
  }

  private <T extends Enum<T>> List<T> named(T[] values) {
    return Arrays.stream(values).filter(value -> names.contains(nameOf(value))).toList();
  }

  private static List<String> known() {
    return Stream.<Enum<?>[]>of(
            Section.values(), Workload.values(), Tool.values(), Watcher.values())
        .flatMap(Arrays::stream)
        .map(Choice::nameOf)
        .distinct()
        .toList();
  }
}
