package whofs.it.guide;

import java.util.List;
import whofs.it.guide.Guide.Example;
import whofs.it.guide.Shape.Names;
import whofs.it.support.Child;
import whofs.it.support.Wait;

/** Types the commands under one heading of the guide, and holds their output against it. */
record Section(Guide guide, Machine machine, String heading, Names names) {
  private static final String CTRL_C = "^C";

  /** Runs the next command to its end. */
  void run() {
    start().finish();
  }

  /** The same for a filter, whose point is what it leaves out. */
  void runFilter() {
    Running search = start();
    search.finish();
    search.assertNoOtherEvent();
  }

  Running start() {
    Example example = guide.next(heading);
    return new Running(example.output(), machine.start(example.command()));
  }

  /** Starts a watch or a mount in the foreground, and returns once it is ready. */
  Running startAndAwait() {
    return start().await("Ctrl-C");
  }

  /** A command that has been typed. */
  final class Running {
    private final Child process;
    private final Shape beforeCtrlC;
    private final Shape whole;

    private Running(List<String> shown, Child process) {
      this.process = process;
      beforeCtrlC = new Shape(shown.stream().takeWhile(l -> !l.equals(CTRL_C)).toList(), names);
      whole = new Shape(shown.stream().filter(l -> !l.equals(CTRL_C)).toList(), names);
    }

    Running await(String text) {
      process.awaitOut(text);
      return this;
    }

    void finish() {
      finish(0);
    }

    /** Presses Ctrl-C once the output has come as far as in the guide. */
    void interrupt(int status) {
      Wait.until(() -> beforeCtrlC.assertFoundIn(process.out()));
      machine.pressCtrlC(process);
      finish(status);
    }

    /** Ends a command before its time limit. */
    void cutShort() {
      machine.pressCtrlC(process);
      finish(0);
    }

    void assertNoOtherEvent() {
      whole.assertNoOtherEventIn(process.out());
    }

    private void finish(int status) {
      whole.assertFoundIn(process.finish().hasStatus(status).out());
    }
  }
}
