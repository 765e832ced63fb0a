package whofs.filter;

import static whofs.text.Escapes.escape;

import java.util.ArrayList;
import java.util.List;
import java.util.function.Predicate;
import whofs.error.UserError;
import whofs.text.PathNames;

/**
 * A path pattern as in .gitignore. What matches a directory matches everything below it. Matching
 * takes time proportional to the pattern times the path, whatever either holds.
 */
final class Glob implements Predicate<String> {
  private static final String ANY_DEPTH = "**";

  private final List<Step> steps = new ArrayList<>();
  private final List<String> roots;
  private final boolean absolute;

  /** One component of the pattern; a step at any depth may skip components to find its match. */
  private record Step(NamePattern name, boolean atAnyDepth) {}

  /**
   * A relative pattern applies below each of {@code roots}, as if a .gitignore there held it. With
   * no roots, as when reading a log, it may start at any depth.
   */
  Glob(String pattern, List<String> roots) {
    this.absolute = pattern.startsWith("/");
    List<String> parts = new ArrayList<>(List.of(pattern.split("/", -1)));
    parts.removeIf(part -> part.isEmpty() || part.equals("."));
    if (parts.isEmpty() && !absolute) {
      throw refusal(pattern, "it is empty; give a name such as '*.log'");
    }
    if (pattern.startsWith("!")) {
      throw refusal(pattern, "'!' does not negate here; use --exclude, or \\! for the character");
    }
    this.roots = absolute || roots.isEmpty() ? List.of("/") : List.copyOf(roots);
    boolean bareName = parts.size() == 1 && !pattern.startsWith("./");
    boolean atAnyDepth = !absolute && (bareName || roots.isEmpty());
    for (int i = 0; i < parts.size(); i++) {
      if (parts.get(i).equals(ANY_DEPTH) && i < parts.size() - 1) {
        atAnyDepth = true;
        continue;
      }
      try {
        steps.add(new Step(new NamePattern(parts.get(i)), atAnyDepth));
      } catch (IllegalArgumentException e) {
        throw refusal(pattern, String.valueOf(e.getMessage()));
      }
      atAnyDepth = false;
    }
  }

  /**
   * Anchors a relative pattern at the directory, resolving a leading ./ or ../ as a shell would.
   */
  static Glob from(String directory, String pattern) {
    String start = directory;
    String rest = pattern;
    while (rest.matches("(?s)\\.\\.?/.*")) {
      start = rest.startsWith("..") ? PathNames.parent(start) : start;
      rest = rest.substring(rest.indexOf('/') + 1);
    }
    return new Glob(start.replaceAll("[*?\\[\\\\]", "\\\\$0") + "/" + rest, List.of());
  }

  static UserError refusal(String pattern, String reason) {
    return UserError.usage("bad glob '" + escape(pattern) + "': " + reason);
  }

  @Override
  public boolean test(String path) {
    for (String root : roots) {
      if (PathNames.isWithin(path, root)
          && matchesFrom(path, root.equals("/") ? 1 : root.length() + 1)) {
        return true;
      }
    }
    return false;
  }

  /**
   * Whether the pattern could match a path in the directory. False only for an absolute pattern
   * whose leading components do not match the directory's.
   */
  boolean mayMatchWithin(String directory) {
    if (!absolute || directory.equals("/")) {
      return true;
    }
    String[] names = directory.substring(1).split("/", -1);
    for (int i = 0; i < Math.min(names.length, steps.size()) && !steps.get(i).atAnyDepth(); i++) {
      if (!steps.get(i).name().matches(names[i], 0, names[i].length())) {
        return false;
      }
    }
    return true;
  }

  private boolean matchesFrom(String path, int first) {
    int step = 0;
    int start = first;
    int retryStep = -1;
    int retryStart = 0;
    while (step < steps.size()) {
      if (start >= path.length()) {
        return false;
      }
      int slash = path.indexOf('/', start);
      int end = slash < 0 ? path.length() : slash;
      if (steps.get(step).atAnyDepth()) {
        retryStep = step;
        retryStart = end + 1;
      }
      if (steps.get(step).name().matches(path, start, end)) {
        step++;
        start = end + 1;
      } else if (retryStep >= 0) {
        step = retryStep;
        start = retryStart;
      } else {
        return false;
      }
    }
    return true;
  }
}
