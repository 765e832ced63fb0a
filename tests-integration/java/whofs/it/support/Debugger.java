package whofs.it.support;

import com.sun.jdi.Bootstrap;
import com.sun.jdi.IncompatibleThreadStateException;
import com.sun.jdi.StackFrame;
import com.sun.jdi.ThreadReference;
import com.sun.jdi.VirtualMachine;
import com.sun.jdi.connect.Connector;
import com.sun.jdi.connect.IllegalConnectorArgumentsException;
import com.sun.jdi.connect.ListeningConnector;
import com.sun.jdi.event.EventSet;
import com.sun.jdi.event.MethodEntryEvent;
import com.sun.jdi.request.EventRequestManager;
import com.sun.jdi.request.MethodEntryRequest;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.FutureTask;
import java.util.concurrent.TimeUnit;

/** Ends a thread of a real server with an error, through Java's debug interface on the loopback. */
public final class Debugger implements AutoCloseable {
  private final ListeningConnector connector =
      Bootstrap.virtualMachineManager().listeningConnectors().stream()
          .filter(each -> each.transport().name().equals("dt_socket"))
          .findFirst()
          .orElseThrow();
  private final Map<String, Connector.Argument> arguments = connector.defaultArguments();
  private final String port;
  private final FutureTask<VirtualMachine> server =
      new FutureTask<>(() -> connector.accept(arguments));

  public Debugger() throws IOException, IllegalConnectorArgumentsException {
    arguments.get("localAddress").setValue("127.0.0.1");
    String address = connector.startListening(arguments);
    port = address.substring(address.lastIndexOf(':') + 1);
    new Thread(server).start();
  }

  /** The next whofs that this shell starts is the one to be debugged. */
  public Shell debugging(Shell shell) {
    return shell.env(
        "WHOFS_JAVA_OPTS",
        "-agentlib:jdwp=transport=dt_socket,suspend=n,address=127.0.0.1:" + port);
  }

  /**
   * Throws an OutOfMemoryError in a thread of this name, as it next enters a method of whofs.
   * {@code wake} gives the thread work, and must not wait for it.
   */
  public void kill(String name, Runnable wake) throws Exception {
    VirtualMachine machine = server.get(Wait.LIMIT.toSeconds(), TimeUnit.SECONDS);
    EventRequestManager requests = machine.eventRequestManager();
    // The interface discards an event that comes before it has learnt the request's id, and these
    // requests fire only once.
    machine.suspend();
    for (ThreadReference thread : machine.allThreads()) {
      if (thread.name().equals(name)) {
        MethodEntryRequest request = requests.createMethodEntryRequest();
        request.addThreadFilter(thread);
        request.addClassFilter("whofs.*");
        request.addCountFilter(1);
        request.enable();
      }
    }
    machine.resume();
    wake.run();
    ThreadReference victim = null;
    while (victim == null) {
      EventSet events = machine.eventQueue().remove(Wait.LIMIT.toMillis());
      if (events == null) {
        throw new AssertionError(
            "no thread named " + name + " made a call: " + stacksOf(machine, name));
      }
      victim = events.iterator().next() instanceof MethodEntryEvent entry ? entry.thread() : null;
    }
    requests.deleteEventRequests(requests.methodEntryRequests());
    victim.stop(machine.classesByName(OutOfMemoryError.class.getName()).get(0).instances(1).get(0));
    // Leaving resumes every thread.
    machine.dispose();
  }

  private static List<List<StackFrame>> stacksOf(VirtualMachine machine, String name)
      throws IncompatibleThreadStateException {
    machine.suspend();
    List<List<StackFrame>> stacks = new ArrayList<>();
    for (ThreadReference thread : machine.allThreads()) {
      if (thread.name().equals(name)) {
        stacks.add(thread.frames());
      }
    }
    machine.resume();
    return stacks;
  }

  @Override
  public void close() throws IOException, IllegalConnectorArgumentsException {
    connector.stopListening(arguments);
  }
}
