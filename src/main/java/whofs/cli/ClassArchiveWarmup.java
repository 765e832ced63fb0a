package whofs.cli;

import java.io.File;
import java.io.IOException;
import java.time.Duration;
import java.util.Collections;
import java.util.jar.JarEntry;
import java.util.jar.JarFile;
import whofs.backing.BackingTree;
import whofs.control.RunningServers;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.fuse.Filesystem;
import whofs.holders.Holders;
import whofs.linux.Fd;
import whofs.linux.Io;
import whofs.linux.MountTable;
import whofs.linux.Posix;
import whofs.log.RecordFormat;
import whofs.mount.Hazards;
import whofs.mount.Target;
import whofs.process.Callers;
import whofs.process.ProcessTable;
import whofs.server.ActionSettings;
import whofs.server.Pipeline;
import whofs.server.Selection;
import whofs.server.ServerSettings;
import whofs.server.Warnings;

/**
 * Runs the code of a typical start without mounting anything, so that the JVM lists the classes for
 * its class data sharing (CDS) archive.
 */
final class ClassArchiveWarmup {
  private static final String SAMPLE_LOG =
      """
      2026-01-01 00:00:00,000 INFO [default] write 1 bytes to /a at offset 0 {SUCCESS} [ pid = 1 sh uid = 0 ]
      2026-01-01 00:00:00,000 INFO [default] 1 bytes written to /a at offset 0 {SUCCESS} [ pid = 1 sh uid = 0 ]
      {"time":"2026-01-01T00:00:00.000000+00:00","op":"write","path":"/a","result":"ok","pid":1,"comm":"sh","uid":0,"size":1}
      """;

  private ClassArchiveWarmup() {}

  static void run() throws IOException, ClassNotFoundException {
    File jar = new File(System.getProperty("java.class.path"));
    loadOwnClasses(jar);
    Commands.all().parseArgs("mount", "-f", "--format", "json", "--op", "write", "/");
    String directory = Target.of(jar.getPath()).directory();
    Warnings warnings = new Warnings();
    Hazards.report(
        directory,
        Holders.of(directory, RunningServers.servedMounts(), Duration.ofMillis(1)).holders(),
        unused -> {});
    for (RecordFormat format : RecordFormat.values()) {
      MountCommand command = new MountCommand();
      command.output.format = format;
      command.output.file = "/dev/null";
      Selection selection =
          command.output.selection(command.filters, PathFilters.forLogs(warnings), false, warnings);
      ServerSettings settings =
          new ServerSettings(
              false, null, selection, command.output.logSettings(), ActionSettings.NONE);
      Pipeline pipeline = new Pipeline(settings, directory, warnings);
      pipeline.start();
      Caller caller =
          new Callers(new ProcessTable(true, RunningServers::servesMount))
              .identify(Posix.pid(), Posix.uid(), 0);
      pipeline.sink().event(Event.of(Operation.WRITE, directory).size(1), Event.now(), caller);
      pipeline.finish(true);
    }
    new BackingTree(directory, MountTable.own());
    Filesystem.loadClasses();
    Posix.onTermination(() -> {});
    try (Fd log = Fd.inMemory()) {
      Io.writeText(log, SAMPLE_LOG);
      Commands.only("report").execute("report", "--format", "text", log.procPath());
      Commands.only("report").execute("report", "--format", "json", log.procPath());
      Commands.only("search").execute("search", log.procPath());
    }
  }

  private static void loadOwnClasses(File jar) throws IOException, ClassNotFoundException {
    try (JarFile classes = new JarFile(jar)) {
      for (JarEntry entry : Collections.list(classes.entries())) {
        String name = entry.getName();
        if (name.startsWith("whofs/") && name.endsWith(".class")) {
          String className = name.replace(".class", "").replace('/', '.');
          Class.forName(className, false, ClassArchiveWarmup.class.getClassLoader());
        }
      }
    }
  }
}
