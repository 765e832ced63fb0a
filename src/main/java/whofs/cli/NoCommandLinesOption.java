package whofs.cli;

import picocli.CommandLine.Option;

/**
 * {@code --no-cmdline}. Every command that prints JSON takes it, so that a script can always give
 * it.
 */
final class NoCommandLinesOption {
  @Option(names = "--no-cmdline", description = "Leave out command lines, which can hold secrets.")
  boolean isSet;
}
