package whofs.it.support;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;

/** How a command ended, and what it printed. */
public record Result(List<String> command, long pid, int status, String out, String err) {
  /** Fails unless the status is 0. */
  public Result ok() {
    return hasStatus(0);
  }

  public Result hasStatus(int expected) {
    assertThat(status)
        .as("status of %s%nstdout: %s%nstderr: %s", command, out, err)
        .isEqualTo(expected);
    return this;
  }

  /** The stripped stdout of a command that must have succeeded. */
  public String text() {
    return ok().out.strip();
  }

  /** The lines on stdout of a command that must have succeeded. */
  public List<String> lines() {
    return ok().out.lines().toList();
  }
}
