package whofs.manual;

/** The short descriptions that a shell shows beside what it offers. */
final class Summaries {
  private Summaries() {}

  /** The first sentence, without its full stop. */
  static String of(String[] description) {
    return String.join(" ", description).split("\\.( |$)", 2)[0];
  }
}
