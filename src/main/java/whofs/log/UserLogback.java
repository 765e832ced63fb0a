package whofs.log;

import static whofs.text.Escapes.escape;

import ch.qos.logback.classic.Logger;
import ch.qos.logback.classic.LoggerContext;
import ch.qos.logback.classic.joran.JoranConfigurator;
import ch.qos.logback.classic.util.LogbackMDCAdapter;
import ch.qos.logback.core.Appender;
import ch.qos.logback.core.FileAppender;
import ch.qos.logback.core.joran.spi.JoranException;
import ch.qos.logback.core.rolling.RollingFileAppender;
import ch.qos.logback.core.status.Status;
import java.io.ByteArrayInputStream;
import java.io.File;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import org.slf4j.event.Level;
import whofs.error.UserError;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.Io;
import whofs.text.PathNames;

/** The user's own logback configuration. Each line is one message to the logger {@code whofs}. */
public final class UserLogback implements AutoCloseable {
  private static final int MAX_BYTES = 1 << 20;

  private final String path;
  private final LoggerContext context = new LoggerContext();
  private final org.slf4j.Logger logger = context.getLogger("whofs");
  private final List<String> files = new ArrayList<>();

  private final List<String> rollingFiles = new ArrayList<>();

  public UserLogback(String path, Consumer<String> warnings) {
    this.path = path;
    context.setMDCAdapter(new LogbackMDCAdapter());
    configure(read());
    boolean hasAppender = false;
    for (Logger each : context.getLoggerList()) {
      hasAppender |= each.iteratorForAppenders().hasNext();
      each.iteratorForAppenders().forEachRemaining(this::recordFile);
    }
    if (!hasAppender) {
      throw refusal("no logger has an appender");
    }
    context.start();
    // Pass logback's errors on as warnings. They mean lost events, and logback only records them in
    // its status manager.
    context
        .getStatusManager()
        .add(
            status -> {
              if (status.getLevel() == Status.ERROR) {
                warnings.accept("logback: " + describe(status));
              }
            });
  }

  private void recordFile(Appender<?> appender) {
    if (appender instanceof FileAppender<?> file) {
      String real = realPath(new File(file.getFile()));
      files.add(real);
      if (file instanceof RollingFileAppender) {
        rollingFiles.add(real);
      }
    }
  }

  private byte[] read() {
    try (Fd file = Fd.CWD.open(path, Flags.O_RDONLY)) {
      byte[] bytes = Io.readAll(file, MAX_BYTES + 1);
      if (bytes.length > MAX_BYTES) {
        throw refusal("it is over 1 MiB");
      }
      return bytes;
    } catch (ErrnoException e) {
      throw refusal(e.getMessage());
    }
  }

  private void configure(byte[] xml) {
    JoranConfigurator configurator = new JoranConfigurator();
    configurator.setContext(context);
    try {
      configurator.doConfigure(new ByteArrayInputStream(xml));
    } catch (JoranException e) {
      throw refusal(escape(String.valueOf(e.getCause() == null ? e.getMessage() : e.getCause())));
    }
    for (Status status : context.getStatusManager().getCopyOfStatusList()) {
      if (status.getLevel() == Status.ERROR) {
        throw refusal(describe(status));
      }
    }
  }

  private static String describe(Status status) {
    Throwable cause = status.getThrowable();
    return escape(status.getMessage() + (cause == null ? "" : " (" + cause.getMessage() + ")"));
  }

  private UserError refusal(String cause) {
    return UserError.usage(
        "cannot use the logback configuration " + escape(path) + ": " + cause + "; correct it");
  }

  private static String realPath(File file) {
    try {
      return file.getCanonicalPath();
    } catch (IOException e) {
      return file.getAbsolutePath();
    }
  }

  /**
   * Refuses a rolling appender whose file is under the mount point. logback rolls a file by its
   * path, so it would wait for the mount while the mount waits for the log.
   */
  public void refuseRollingUnder(String directory) {
    for (String file : rollingFiles) {
      if (PathNames.isWithin(file, directory)) {
        throw UserError.usage(
            "logback cannot roll "
                + escape(file)
                + " under the mount; put it elsewhere, or use -l with --log-max-size");
      }
    }
  }

  /** The files that its appenders write. */
  public List<String> files() {
    return files;
  }

  String name() {
    return "logback:" + path;
  }

  void log(Level level, String line) {
    logger.atLevel(level).log(line);
  }

  @Override
  public void close() {
    context.stop();
  }
}
